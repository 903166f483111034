import type { TextureShape, TextureSource } from 'mipstream';
import { unwatched, waitFor } from '../../model/progress.ts';
import type { Settings } from '../settings.ts';

/** Holds back what sources deliver, as a network with the settings' `latency` and `bandwidth` would. */
export class SlowLink {
  private queue: Promise<unknown> = Promise.resolve();

  constructor(public settings: Pick<Settings, 'latency' | 'bandwidth'>) {}

  /** Texels cost their share of the file; generated ones, a byte each, as if compressed. */
  wrap(source: TextureSource): TextureSource {
    let [texels, bytesPerTexel] = [0, 0];
    const slowed = (shape: TextureShape): TextureShape => {
      texels = (4 / 3) * shape.width * shape.height;
      bytesPerTexel = (shape.fileBytes || texels) / texels;
      const read = shape.readRegion?.bind(shape);
      if (!read) return shape;
      return {
        ...shape,
        readRegion: (region, signal) =>
          this.deliver(read(region, signal), bytesPerTexel * region.width * region.height, signal),
      };
    };
    return {
      name: source.name,
      opensWhole: source.opensWhole,
      open(context, signal) {
        const opened = source.open(context, signal);
        return opened instanceof Promise ? opened.then(slowed) : slowed(opened);
      },
      load: (first, end, signal) =>
        this.deliver(source.load(first, end, signal), bytesPerTexel * texels * (4 ** -first - 4 ** -end), signal),
      close: () => source.close?.(),
    };
  }

  private deliver<Data>(data: Data | Promise<Data>, bytes: number, signal: AbortSignal): Data | Promise<Data> {
    if (this.settings.latency === 0 && this.settings.bandwidth === 0) return data;
    return Promise.all([data, waitFor(this.carry(bytes, signal), signal, unwatched)]).then(([loaded]) => loaded);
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
