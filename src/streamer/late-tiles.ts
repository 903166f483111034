import type { Backend } from '../backends/backend.ts';
import { lazily } from '../model/lazily.ts';
import type { StreamerSettings } from '../model/settings.ts';
import type { TextureRecord, WritableBy } from '../model/texture-record.ts';
import type { Loop, TileStep } from '../policy/loop.ts';
import type { TileStreaming } from './tile-streaming.ts';

const loadTiles = lazily('tiles', () => import('./tile-streaming.ts'));

/** @internal The part of `tiles` that is always loaded. It waits for a texture that calls for the rest. */
export class LateTiles implements TileStep {
  isBusy = false;
  /** Undefined until it has loaded. */
  streaming: TileStreaming | undefined;
  private starting: Promise<TileStreaming> | undefined;

  constructor(
    private readonly loop: Loop,
    private readonly backend: Backend,
  ) {
    loop.tiles = this;
  }

  plan(textures: readonly TextureRecord[], settings: StreamerSettings): void {
    const { loop } = this;
    loop.budget.plan(textures, settings);
    for (const texture of textures as WritableBy<'budget'>[]) {
      if (!texture.callsForTiles || !loop.usesFeedback) continue;
      if (!this.starting)
        this.start().catch(
          ({ message }: Error) =>
            loop.tiles === this &&
            loop.host.notify({ severity: 'warning', message: `${message}. Textures stream by whole levels.` }),
        );
      // Its large levels would be downloaded only to be dropped.
      if (this.isBusy)
        texture.granted = Math.max(texture.granted, Math.min(texture.resident, texture.coarsestResident));
    }
  }

  start(): Promise<TileStreaming> {
    this.isBusy = !this.starting || this.isBusy;
    this.starting ??= loadTiles()
      .then(({ TileStreaming }) => {
        if (this.loop.tiles !== this) throw new Error('mipstream: the streamer has ended, or has another device');
        this.streaming = new TileStreaming(this.loop, this.backend);
        return this.streaming;
      })
      .finally(() => {
        this.isBusy = false;
        this.loop.agenda.note('rules');
      });
    return this.starting;
  }

  destroy(): void {
    this.loop.tiles = undefined;
    this.streaming?.destroy();
  }
}
