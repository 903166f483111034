// What the statistics and the diagnostics say of tiles.
import type { TextureRecord } from '../model/texture-record.ts';
import { levelByShare } from '../policy/tiles/choices.ts';
import { costOf } from '../policy/tiles/share.ts';
import type { TilePolicy } from '../policy/tiles/tile-policy.ts';
import type { TiledTexture } from '../policy/tiles/tiled-texture.ts';
import type { Diagnostics } from './diagnostics.ts';
import { levelInView, type Statistics } from './statistics.ts';

/** @param tableBytes Of the page table and the counts. */
export function addTileStatistics(statistics: Statistics, policy: TilePolicy, tableBytes: number): void {
  const { textures, loader } = policy;
  const caches = [...policy.caches.values()];
  const bytesOf = (count: 'wanted' | 'granted'): number => sum(textures, (each) => each[count] * each.tileBytes);
  const cacheBytes = sum(caches, ({ bytes }) => bytes);
  const loaded = [...loader.underWay].filter(({ state }) => state.phase === 'loaded');
  const [wantedBytes, grantedBytes] = [bytesOf('wanted'), bytesOf('granted')];
  const { memory, requests } = statistics;
  const { movingBytes } = policy.loop.resizer;
  const waitingBytes = sum(loaded, ({ state }) =>
    state.phase === 'loaded' && typeof state.data !== 'function' ? state.data.length : 0,
  );
  statistics.tiles = {
    textures: textures.length,
    wanted: sum(textures, ({ wanted }) => wanted),
    granted: sum(textures, ({ granted }) => granted),
    resident: sum(textures, ({ resident }) => resident),
    slots: sum(caches, ({ slots }) => slots),
    cacheBytes,
  };
  statistics.wantedBytes += wantedBytes;
  statistics.grantedBytes += grantedBytes;
  statistics.budgetNeededBytes = leastBudget(policy, ({ wanted }) => wanted);
  statistics.viewBudgetBytes = leastBudget(policy, levelInView);
  statistics.overBudgetBytes += wantedBytes - grantedBytes;
  statistics.underBudgetBytes = Math.max(0, statistics.underBudgetBytes - grantedBytes);
  statistics.residentBytes += cacheBytes - movingBytes;
  statistics.temporaryBytes += movingBytes;
  statistics.poolBytes += movingBytes;
  requests.loading += loader.underWay.size - loaded.length;
  requests.staged += loaded.length;
  memory.gpuBytes += movingBytes;
  memory.decodeBytes += waitingBytes;
  memory.feedbackBytes += tableBytes;
  memory.totalBytes += movingBytes + waitingBytes + tableBytes;
}

/** A larger budget holds more levels of a tiled texture whole, so the answer is raised until it is enough for itself. */
function leastBudget({ textures, caches, loop }: TilePolicy, wantedOf: (record: TextureRecord) => number): number {
  const records = loop.registry.textures;
  for (let bytes = 0; ; ) {
    const wholeLevels = new Map(textures.map((each) => [each.record, levelByShare(each, textures.length, bytes)]));
    const levelOf = (record: TextureRecord): number => Math.max(wantedOf(record), wholeLevels.get(record) ?? 0);
    const tilesOf = (texture: TiledTexture): number =>
      texture.where(({ pixels, level }) => pixels > 0 && level < (wholeLevels.get(texture.record) ?? 0)).length;
    const cacheBytes = sum([...caches.values()], (cache) =>
      costOf(cache, cache.holding(sum(textures, (each) => (each.cache === cache ? tilesOf(each) : 0)))),
    );
    const marginBytes = records.reduce(
      (most, each) => Math.max(most, each.ladder.overlapBytes(levelOf(each))),
      loop.settings.marginBytes,
    );
    const needed = Math.ceil(cacheBytes + marginBytes + sum(records, (each) => each.ladder.bytes[levelOf(each)]));
    if (needed <= bytes) return bytes + loop.budget.scratchBytes + loop.settings.reserveBytes;
    bytes = needed;
  }
}

function sum<Item>(list: readonly Item[], value: (item: Item) => number): number {
  return list.reduce((total, item) => total + value(item), 0);
}

export function addTileDiagnostics({ notes }: Diagnostics, { loop, refusals }: TilePolicy): void {
  for (const record of loop.registry.textures) {
    const reason = refusals.get(record);
    if (reason) notes.push({ name: record.name, kind: 'untiled', message: `it is not held in tiles, since ${reason}` });
  }
}
