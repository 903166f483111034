import { type LoadOptions, type LoadResult, type Statistics, type StreamerOptions, TextureStreamer } from 'mipstream';
import type { CreateBackend } from '../../../backends/backend.ts';
import { contained } from './callbacks.ts';

export interface SceneStatistics extends Statistics {
  /** The scenes' maps that do not stream, and so escape the budget. */
  unstreamedBytes: number;
}

/** @internal */
export interface SceneStreamerHost {
  /** Whether the streamer has heard of all that is so. */
  isUpToDate(): boolean;
  feedbackBytes(): number;
  unstreamedBytes(): number;
  /** Keeps frames going until the wait that `begin` makes is over. */
  whenLoaded(begin: () => Promise<LoadResult>): Promise<LoadResult>;
}

/** The streamer, with what only an engine's adapter knows added to its answers. */
export class SceneStreamer extends TextureStreamer {
  /** @internal */
  constructor(
    createBackend: CreateBackend,
    options: StreamerOptions,
    private readonly host: SceneStreamerHost,
  ) {
    super(createBackend, options);
  }

  override get isSettled(): boolean {
    return super.isSettled && this.host.isUpToDate();
  }

  override statistics(): SceneStatistics {
    const statistics = super.statistics();
    const { memory } = statistics;
    const own = this.host.feedbackBytes();
    return {
      ...statistics,
      memory: { ...memory, feedbackBytes: memory.feedbackBytes + own, totalBytes: memory.totalBytes + own },
      unstreamedBytes: this.host.unstreamedBytes(),
    };
  }

  override whenLoaded(options: LoadOptions = {}): Promise<LoadResult> {
    const onProgress = options.onProgress && contained(options.onProgress);
    return this.host.whenLoaded(() => super.whenLoaded({ ...options, onProgress }));
  }
}
