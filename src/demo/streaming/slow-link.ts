import type { TextureShape, TextureSource } from 'mipstream';
import { unwatched, waitFor } from '../../model/progress.ts';
import type { Settings } from '../settings.ts';

/** Holds back what sources deliver, as a network with the settings' `latency` and `bandwidth` would. */
export class SlowLink {
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly settings: Pick<Settings, 'latency' | 'bandwidth'>) {}

  /** Levels cost their share of the file; generated ones, a byte per texel, as if compressed. */
  wrap(source: TextureSource): TextureSource {
    let shape: TextureShape | undefined;
    const remember = (opened: TextureShape): TextureShape => {
      shape = opened;
      return opened;
    };
    return {
      name: source.name,
      opensWhole: source.opensWhole,
      open(context, signal) {
        const opened = source.open(context, signal);
        return opened instanceof Promise ? opened.then(remember) : remember(opened);
      },
      load: (first, end, signal) => {
        const levels = source.load(first, end, signal);
        if (!shape || (this.settings.latency === 0 && this.settings.bandwidth === 0)) return levels;
        const bytes = (shape.fileBytes || (4 / 3) * shape.width * shape.height) * (4 ** -first - 4 ** -end);
        return Promise.all([levels, waitFor(this.carry(bytes, signal), signal, unwatched)]).then(([loaded]) => loaded);
      },
      close: () => source.close?.(),
    };
  }

  private async carry(bytes: number, signal: AbortSignal): Promise<void> {
    await wait(this.settings.latency, signal);
    this.queue = this.queue.then(() =>
      wait(this.settings.bandwidth > 0 ? (8 * bytes) / (1000 * this.settings.bandwidth) : 0, signal),
    );
    await this.queue;
  }
}

/** A cancelled load gives the link back at once. */
function wait(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    // Timers are too coarse for less.
    if (milliseconds < 1 || signal.aborted) return resolve();
    setTimeout(resolve, milliseconds);
    signal.addEventListener('abort', () => resolve());
  });
}
