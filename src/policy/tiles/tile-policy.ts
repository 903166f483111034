import { formatBytes } from '../../model/bytes.ts';
import type { StreamerSettings } from '../../model/settings.ts';
import type { LevelData, TextureShape } from '../../model/source.ts';
import type { TextureRecord, WritableBy } from '../../model/texture-record.ts';
import { MAX_TILED_TEXTURES, tileCount } from '../../model/tiles.ts';
import type { Capacity } from '../budget/fit.ts';
import type { Loop, TileStep } from '../loop.ts';
import { chooseWholeLevel, isDone, levelByShare, mayHaveTiles } from './choices.ts';
import { type Share, shareBudget } from './share.ts';
import { type AtlasPool, TileCache } from './tile-cache.ts';
import { TileDemand } from './tile-demand.ts';
import { fadeTiles } from './tile-fade.ts';
import { type ReadTile, TileLoader } from './tile-loader.ts';
import type { TileReadback } from './tile-sightings.ts';
import { type Cache, type Tile, TiledTexture } from './tiled-texture.ts';

/** What the policy of tiles needs from the GPU side. */
export interface TileHost {
  readonly pool: AtlasPool<Tile>;
  readonly read: ReadTile;
  /** True while a shader that is to read tiles compiles. They fade in only after that. */
  readonly isCompiling: boolean;
  /** What `read` gave for these tiles is on the GPU now. */
  release(tiles: readonly LevelData[]): void;
  /** Textures with the same `key` share a cache. */
  formatOf(shape: TextureShape): { key: string; tileBytes: number; extraBytes: number };
  drainReadbacks(consume: (readback: TileReadback) => void): void;
  /** At the end of each update in which anything may have changed. */
  publish(): void;
}

/** The steps of the loop for tiles: demand, budget, loads, residency, fade. It touches no GPU. */
export class TilePolicy implements TileStep {
  /** By index, with gaps. */
  readonly byIndex: (TiledTexture | undefined)[] = [];
  readonly caches = new Map<string, Cache>();
  /** Why a texture that could be in tiles is not. */
  readonly refusals = new WeakMap<TextureRecord, string>();
  readonly loader: TileLoader;
  /** What the next update must do even if nothing else happens, and what it waits for. */
  private state: 'working' | 'waiting' | 'resting' = 'resting';
  private readonly demand: TileDemand;
  private readonly toldRefusals = new Set<string>();
  private share: Share = { tileBytes: 0, spareBytes: 0, marginBytes: 0 };
  private retryAt = Number.POSITIVE_INFINITY;

  constructor(
    readonly loop: Loop,
    private readonly host: TileHost,
  ) {
    this.demand = new TileDemand(loop, this.byIndex);
    this.loader = new TileLoader(loop, host.read, this.wake);
  }

  get textures(): TiledTexture[] {
    return this.byIndex.filter((texture) => texture !== undefined);
  }

  get isBusy(): boolean {
    return this.state !== 'resting';
  }

  get hasWorkNow(): boolean {
    return this.state === 'working';
  }

  readonly wake = (): void => {
    this.state = 'working';
    this.loop.host.requestFrame();
  };

  takeReadbacks(): void {
    this.host.drainReadbacks((readback) => this.demand.arrived.push(readback));
    this.demand.takeArrived();
  }

  plan(records: readonly TextureRecord[], settings: StreamerSettings): void {
    const { loop } = this;
    this.demand.count();
    for (const texture of this.textures) {
      if (texture.refusal) this.noteRefusal(texture.record, texture.refusal);
      if (texture.refusal || !mayHaveTiles(texture.record, loop) || isDone(texture)) this.leave(texture);
    }
    loop.budget.plan(records, settings, this.takeShare);
    // One at a time, since each counts on the same spare bytes.
    const hasChosen = this.textures.some((texture) => chooseWholeLevel(texture, this.share));
    const newcomers = records.filter(
      (record) => !record.tiles && record.callsForTiles && mayHaveTiles(record, loop) && !this.refusals.has(record),
    );
    const hasEntered = newcomers.filter((record) => this.enter(record)).length > 0;
    if (hasChosen || hasEntered) loop.budget.plan(records, settings, this.takeShare);
    if (hasChosen) loop.agenda.note('demand');
    if (this.caches.size > 0) this.state = 'working';
  }

  advance(levels: number): void {
    const { loop } = this;
    if (loop.now >= this.retryAt) this.retry(loop.now);
    if (this.state === 'resting') return;
    if (this.demand.giveUpOnAbsent()) loop.agenda.note('demand');
    const caches = [...this.caches.values()];
    const granted = caches.flatMap((cache) => cache.granted).sort((a, b) => b.worth - a.worth);
    this.moveCaches();
    this.loader.dispatch(granted);
    this.upload(granted);
    const isFading =
      this.textures.filter((texture) => fadeTiles(texture, this.host.isCompiling ? 0 : levels)).length > 0;
    this.host.publish();
    const canLoad = this.loader.hasRoom && granted.some(({ state }) => state.phase === 'absent');
    const isLoaded = granted.some(({ state }) => state.phase === 'loaded');
    const isWorking = isFading || canLoad || isLoaded || caches.some(({ isMoving }) => isMoving);
    const isWaiting = this.host.isCompiling || this.textures.some(({ isBusy }) => isBusy);
    this.state = isWorking ? 'working' : isWaiting ? 'waiting' : 'resting';
    this.retryAt = Math.min(...this.failed().map(({ state }) => (state.phase === 'failed' ? state.retryAt : 0)));
  }

  drop(record: TextureRecord): void {
    this.refusals.delete(record);
    if (!(record.tiles instanceof TiledTexture)) return;
    this.leave(record.tiles);
    // Its cache may have gone with it, and no update need come before the next draw.
    this.host.publish();
  }

  /** Tries again the tiles that were to wait until that host time. Default: all that have failed. */
  retry(now = Number.POSITIVE_INFINITY): void {
    for (const tile of this.failed())
      if (tile.state.phase === 'failed' && tile.state.retryAt <= now) tile.state = { phase: 'absent' };
    this.retryAt = Number.POSITIVE_INFINITY;
    this.loop.agenda.note('demand');
  }

  private failed(): Tile[] {
    return this.textures.flatMap((texture) => texture.where(({ state }) => state.phase === 'failed'));
  }

  private readonly takeShare = (capacity: Capacity): number => {
    const { textures } = this;
    const { registry, views } = this.loop;
    if (this.caches.size === 0) return 0;
    for (const texture of textures)
      texture.wholeLevel = Math.min(
        levelByShare(texture, textures.length, capacity.workingBytes),
        texture.choice?.level ?? texture.untiledLevel,
      );
    const wanted = textures.flatMap((texture) => texture.valueTiles());
    const isStill = views.list.every((view) => view.schedule.isStill || !views.isPresent(view));
    this.share = shareBudget(registry.textures, [...this.caches.values()], wanted, capacity, isStill);
    return this.share.tileBytes;
  };

  /** Returns false if there is no index left, until a texture that is out of sight gives its own up. */
  private enter(record: WritableBy<'tiles'>): boolean {
    const { byIndex, caches, host } = this;
    if (this.textures.length === MAX_TILED_TEXTURES) {
      const unseen = this.textures.find((texture) => texture.record.claim === 'prefetch');
      if (!unseen) return false;
      this.leave(unseen);
    }
    const shape = record.shape as TextureShape;
    const { key, tileBytes, extraBytes } = host.formatOf(shape);
    const cache = caches.get(key) ?? new TileCache(shape, tileBytes, extraBytes, host.pool, this.loop.resizer);
    const index = [...byIndex, undefined].indexOf(undefined);
    const texture = new TiledTexture(record, index, cache, this.heardFrom);
    caches.set(key, cache);
    record.tiles = byIndex[index] = texture;
    this.demand.lookFor(texture);
    return true;
  }

  private leave(texture: TiledTexture): void {
    const { cache, record } = texture;
    for (const tile of texture.tiles.values()) this.unload(tile);
    cache.granted = cache.granted.filter((tile) => tile.texture !== texture);
    record.tiles = this.byIndex[texture.index] = undefined;
    for (const [key, each] of this.caches) {
      if (this.textures.some((other) => other.cache === each)) continue;
      each.clear();
      this.caches.delete(key);
    }
    this.wake();
  }

  private unload(tile: Tile): void {
    this.loader.cancel(tile);
    tile.texture.cache.evict(tile);
  }

  /** The borders at the image's edges may be those of another address mode. */
  private readonly heardFrom = (texture: TiledTexture): void => {
    const { width, height } = texture.record.ladder.chain;
    const isAtEdge = ({ level, column, row }: Tile): boolean =>
      column * row === 0 || column + 2 >= tileCount(width, level) || row + 2 >= tileCount(height, level);
    for (const tile of texture.where(isAtEdge)) this.unload(tile);
    this.loop.agenda.note('rules');
  };

  private noteRefusal(record: TextureRecord, reason: string): void {
    this.refusals.set(record, reason);
    if (this.toldRefusals.has(reason)) return;
    this.toldRefusals.add(reason);
    const message = `${record.name} streams by whole levels, as will any like it, since ${reason}.`;
    this.loop.host.notify({ severity: 'warning', message });
  }

  private moveCaches(): void {
    const { budget, resizer, agenda, host, now } = this.loop;
    const { budgetBytes, workingBytes } = budget.capacity;
    for (const cache of this.caches.values()) {
      const failedBytes = cache.move(budgetBytes);
      if (failedBytes === 0) continue;
      budget.ceiling.lower(Math.min(workingBytes, resizer.usedBytes + failedBytes), now);
      cache.target = cache.slots;
      agenda.note('rules');
      const lowered = `The working budget is now ${formatBytes(budget.ceiling.bytes)}.`;
      host.notify({
        severity: 'warning',
        message: `Out of GPU memory for ${formatBytes(failedBytes)} of tiles. ${lowered}`,
      });
    }
  }

  /** Tiles and whole levels share the frame's allowance, but one tile always goes. */
  private upload(granted: readonly Tile[]): void {
    const { resizer, settings } = this.loop;
    const { counts } = resizer;
    const uploaded: LevelData[] = [];
    for (const tile of granted) {
      const { state } = tile;
      const { cache, record } = tile.texture;
      const bytes = cache.tileBytes * (record.shape?.workFactor ?? 1);
      if (counts.frameBytes > 0 && counts.frameBytes + bytes > settings.uploadBytesPerFrame) break;
      if (state.phase !== 'loaded' || !cache.admit(tile)) continue;
      this.loader.underWay.delete(tile);
      counts.frameBytes += bytes;
      counts.totalBytes += bytes;
      uploaded.push(state.data);
    }
    this.host.release(uploaded);
  }
}
