// What the statistics and the diagnostics say of tiles.
import { costOf } from '../policy/tiles/share.ts';
import type { TilePolicy } from '../policy/tiles/tile-policy.ts';
import type { Diagnostics } from './diagnostics.ts';
import type { Statistics } from './statistics.ts';

/** @param tableBytes Of the page table and the counts. */
export function addTileStatistics(statistics: Statistics, policy: TilePolicy, tableBytes: number): void {
  const { textures, loader } = policy;
  const caches = [...policy.caches.values()];
  const sum = <Item>(list: Item[], value: (item: Item) => number): number =>
    list.reduce((total, item) => total + value(item), 0);
  const bytesOf = (count: 'wanted' | 'granted'): number => sum(textures, (each) => each[count] * each.tileBytes);
  const cacheBytes = sum(caches, ({ bytes }) => bytes);
  const loaded = [...loader.underWay].filter(({ state }) => state.phase === 'loaded');
  const [wantedBytes, grantedBytes] = [bytesOf('wanted'), bytesOf('granted')];
  const wantedIn = (cache: object): number => sum(textures, (each) => (each.cache === cache ? each.wanted : 0));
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
  statistics.budgetNeededBytes += Math.ceil(sum(caches, (cache) => costOf(cache, cache.holding(wantedIn(cache)))));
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

export function addTileDiagnostics({ notes }: Diagnostics, { loop, refusals }: TilePolicy): void {
  for (const record of loop.registry.textures) {
    const reason = refusals.get(record);
    if (reason) notes.push({ name: record.name, kind: 'untiled', message: `it is not held in tiles, since ${reason}` });
  }
}
