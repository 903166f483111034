import type { TextureStreamer } from 'mipstream';
import { lazily } from '../../../model/lazily.ts';
import type { FeedbackRenderer } from '../../views/tap.ts';
import type { Resources } from '../resources/resources.ts';

const loadReplay = lazily('feedback pass', () => import('./replay.ts'));

/** The replay and its rewriter of shaders load while the app's own files do. Until then, its shaders count as compiling. */
export class LateReplay implements FeedbackRenderer {
  /** As `MIPSTREAM_MAX_REPORTS` in shaders/tap.wgsl. It is needed before that has loaded. */
  readonly maxReports = 24;
  private replay: Omit<FeedbackRenderer, 'maxReports'> | undefined;
  private failure: unknown;

  constructor(
    private readonly resources: Resources,
    private readonly streamer: TextureStreamer,
    private readonly onCompiled: () => void,
  ) {
    void this.load();
  }

  get bytes(): number {
    return this.replay?.bytes ?? 0;
  }

  drawsOf(...parts: Parameters<FeedbackRenderer['drawsOf']>) {
    return this.failure ? [] : this.replay?.drawsOf(...parts);
  }

  draw(...parts: Parameters<FeedbackRenderer['draw']>): void {
    this.replay?.draw(...parts);
  }

  guarded(work: () => void, onFault: (error: unknown) => void): void {
    this.replay?.guarded(work, onFault);
    if (!this.failure) return;
    onFault(this.failure);
    void this.load();
  }

  release(...parts: Parameters<FeedbackRenderer['release']>): void {
    this.replay?.release(...parts);
  }

  private async load(): Promise<void> {
    this.failure = undefined;
    try {
      this.replay = new (await loadReplay()).Replay(this.resources, this.streamer, this.onCompiled);
    } catch (error) {
      this.failure = error;
    }
    this.onCompiled();
  }
}
