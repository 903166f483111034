// Loaded only once a texture calls for tiles.
import gridShader from '../../shaders/tiles/grid.wgsl';
import readShader from '../../shaders/tiles/read.wgsl';
import type { Backend } from '../backends/backend.ts';
import { GpuAtlasPool } from '../backends/webgpu/tiles/atlas-pool.ts';
import { heedsGradients } from '../backends/webgpu/tiles/gradient-probe.ts';
import { HostSampling, type TileSampling } from '../backends/webgpu/tiles/host-sampling.ts';
import { PageTable } from '../backends/webgpu/tiles/page-table.ts';
import { TileFeedback } from '../backends/webgpu/tiles/tile-feedback.ts';
import type { WebGpuBackend } from '../backends/webgpu/webgpu-backend.ts';
import type { Diagnostics } from '../inspect/diagnostics.ts';
import type { Statistics } from '../inspect/statistics.ts';
import { addTileDiagnostics, addTileStatistics } from '../inspect/tile-reports.ts';
import { bytesIn, type LevelData, type TextureShape } from '../model/source.ts';
import type { TextureTiles } from '../model/tiles.ts';
import type { Loop } from '../policy/loop.ts';
import { type TileHost, TilePolicy } from '../policy/tiles/tile-policy.ts';
import type { TiledTexture } from '../policy/tiles/tiled-texture.ts';
import { freeBytes } from '../sources/files/byte-file.ts';
import { readTile } from '../sources/read-tile.ts';
import type { StreamedTexture } from './handles.ts';

/** @internal Joins the policy of tiles to one streamer's device, and tells shaders where the tiles are. */
export class TileStreaming implements TileHost {
  /** What a shader needs to read tiles. It declares no bindings. */
  readonly readingWgsl = gridShader.code + readShader.code;
  /** For the tap, which sets it as it begins to load its own code for tiles. */
  isFollowed = false;
  /** Called when a texture has got or lost its tiles, or a cache is another GPU texture. */
  onRebind: (() => void) | undefined;
  readonly pool: GpuAtlasPool;
  readonly pages: PageTable;
  private readonly device: GPUDevice;
  private readonly backend: WebGpuBackend;
  private readonly policy: TilePolicy;
  private readonly feedback: TileFeedback;
  private readonly blank: GPUTextureView;
  private sampling: HostSampling | undefined;
  private refusal: string | undefined;
  private compilations = 0;
  /** What `onRebind` was last called for. */
  private published: unknown[] = [];

  constructor(loop: Loop, backend: Backend) {
    this.backend = backend as WebGpuBackend;
    this.device = backend.sourceContext.device;
    this.pool = new GpuAtlasPool(this.device, this.backend.pool);
    this.pages = new PageTable(this.device);
    this.blank = this.backend.placeholders.texture([0, 0, 0, 0], '2d').createView();
    this.feedback = new TileFeedback(this.device);
    this.feedback.readbacks.onArrival = loop.host.requestFrame;
    this.policy = loop.tiles = new TilePolicy(loop, this);
  }

  get isCompiling(): boolean {
    return this.compilations > 0;
  }

  heedsGradients(): Promise<boolean> {
    return heedsGradients(this.device);
  }

  /** Holds the fades, and keeps the streamer from settling, until a shader that reads tiles is ready. */
  awaitShader(compiling: Promise<unknown>): void {
    const done = (): void => {
      this.compilations--;
      this.policy.wake();
    };
    this.compilations++;
    this.policy.wake();
    compiling.then(done, done);
  }

  refuseAll(reason: string): void {
    this.refusal = reason;
    this.policy.wake();
  }

  holds(tiles: TextureTiles | undefined): boolean {
    return this.policy.textures.some((each) => each === tiles);
  }

  /** Its `MipstreamTiled`, and its cache. */
  bindingsOf({ tiles }: StreamedTexture, format: GPUTextureFormat, swizzle?: string): GPUBindingResource[] {
    const texture = tiles as TiledTexture;
    // Until its tail has come, its format is that of a placeholder.
    const view = texture.record.allocation && this.pool.viewOf(texture.cache, format, swizzle);
    return [this.pages.bindingOf(texture), view ?? this.blank];
  }

  async hostSampling(): Promise<TileSampling> {
    const isHeeded = await this.heedsGradients();
    const { backend, device, pool, pages, feedback, blank } = this;
    this.sampling ??= new HostSampling(device, backend.tables, pool, [pages.buffer, feedback.counts], blank, isHeeded);
    this.policy.wake();
    return this.sampling;
  }

  readonly read: TileHost['read'] = (tile, signal) =>
    readTile(tile.texture.record.shape as TextureShape, tile, tile.texture.wraps, signal);

  release(tiles: readonly LevelData[]): void {
    freeBytes(tiles.flatMap((data) => bytesIn(data) ?? []));
  }

  formatOf(shape: TextureShape): ReturnType<TileHost['formatOf']> {
    return this.pool.formatOf(shape);
  }

  drainReadbacks(...parts: Parameters<TileHost['drainReadbacks']>): void {
    this.feedback.drain(...parts);
  }

  publish(): void {
    const { textures } = this.policy;
    const { sampling, feedback } = this;
    this.backend.feedback.countTiles = textures.length > 0 ? feedback.send.bind(feedback) : undefined;
    if (this.refusal) for (const texture of textures) texture.refuse(this.refusal);
    sampling?.update(textures);
    this.pages.write(textures, (texture) => (texture.record.allocation ? (sampling?.bindingOf(texture) ?? 0) : -1));
    const state = textures.flatMap((texture) => [texture, texture.cache.atlas]);
    if (state.length !== this.published.length || state.some((part, at) => part !== this.published[at]))
      this.onRebind?.();
    this.published = state;
    this.backend.pool.flush();
  }

  amendStatistics(statistics: Statistics): void {
    const { pages, feedback, sampling } = this;
    const tableBytes =
      pages.buffer.size + feedback.counts.size + feedback.readbacks.bytes + (sampling?.slotCodes.size ?? 0);
    addTileStatistics(statistics, this.policy, tableBytes);
  }

  amendDiagnostics(diagnostics: Diagnostics): void {
    addTileDiagnostics(diagnostics, this.policy);
  }

  /** Once its textures have been removed, or have started over. */
  destroy(): void {
    this.feedback.destroy();
    this.pages.buffer.destroy();
    this.sampling?.slotCodes.destroy();
  }
}
