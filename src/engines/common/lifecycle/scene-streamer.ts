import {
  type Diagnostics,
  type LoadOptions,
  type LoadResult,
  type Statistics,
  type StreamerOptions,
  TextureStreamer,
} from 'mipstream';
import type { CreateBackend } from '../../../backends/backend.ts';
import type { UnstreamedTexture } from '../../../tap/views/census.ts';
import { contained } from './callbacks.ts';

export interface SceneStatistics extends Statistics {
  /** Every texture of the device that is outside the budget, largest first. */
  unstreamed: UnstreamedTexture[];
  /** Of all of those. */
  outsideBytes: number;
  /** Of the maps among them, which are all but the render targets and the small tables. */
  unstreamedBytes: number;
}

export interface SceneDiagnostics extends Diagnostics {
  /** As in the statistics. */
  unstreamed: UnstreamedTexture[];
}

/** @internal */
export interface SceneStreamerHost {
  /** Whether the streamer has heard of all that is so. */
  isUpToDate(): boolean;
  feedbackBytes(): number;
  unstreamed(): UnstreamedTexture[];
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
    const [own, kept] = [this.host.feedbackBytes(), this.backend.keptBytes ?? 0];
    const unstreamed = this.host.unstreamed();
    const bytesOf = (textures: UnstreamedTexture[]): number => textures.reduce((sum, { bytes }) => sum + bytes, 0);
    return {
      ...statistics,
      memory: {
        ...memory,
        cacheBytes: memory.cacheBytes + kept,
        feedbackBytes: memory.feedbackBytes + own,
        totalBytes: memory.totalBytes + own + kept,
      },
      unstreamed,
      outsideBytes: bytesOf(unstreamed),
      unstreamedBytes: bytesOf(unstreamed.filter(({ reason }) => reason !== 'target' && reason !== 'table')),
    };
  }

  override diagnostics(): SceneDiagnostics {
    return { ...super.diagnostics(), unstreamed: this.host.unstreamed() };
  }

  override whenLoaded(options: LoadOptions = {}): Promise<LoadResult> {
    const onProgress = options.onProgress && contained(options.onProgress);
    return this.host.whenLoaded(() => super.whenLoaded({ ...options, onProgress }));
  }
}
