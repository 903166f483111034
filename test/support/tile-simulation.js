import { keyOf, placeOf } from '../../src/model/tiles.ts';
import { TilePolicy } from '../../src/policy/tiles/tile-policy.ts';
import { Simulation } from './simulation.js';

/** A slot of 144² in RGBA8. */
export const TILE_BYTES = 4 * 144 * 144;

/**
 * The simulation with the option `tiles`. A texture with `isTileable` is seen through a `window`: the texel of level 0 at
 * the corner of the view, and its size in pixels. `holdsTiles` keeps its tiles loading, and `tileError` fails them.
 * It follows what each slot holds, and throws if the policy takes one for another tile.
 */
export class TileSimulation extends Simulation {
  tileLoads = [];
  tileWrites = 0;
  #arrived = [];
  #contents = new WeakMap();

  constructor(settings, tableSize) {
    super(settings, tableSize);
    const slotsOf = ({ allocation }) => this.#contents.get(allocation);
    const pool = {
      maxSize: 8192,
      allocate: (cache, { columns, rows }) => {
        const allocation = this.allocate({ ladder: { bytes: [columns * rows * cache.tileBytes] } }, 0);
        this.#contents.set(allocation, []);
        return allocation;
      },
      copy: (from, to, slots) => slotsOf(to).push(...slots.map((slot) => slotsOf(from)[slot])),
      write: (tile, atlas, slot) => {
        slotsOf(atlas)[slot] = tile;
        this.tileWrites++;
      },
      release: (allocation) => this.release(allocation),
    };
    this.policy = this.loop.tiles = new TilePolicy(this.loop, {
      pool,
      isCompiling: false,
      release: () => {},
      read: (tile, signal) => this.#read(tile, signal),
      formatOf: ({ format }) => ({
        key: format,
        tileBytes: TILE_BYTES / (format.startsWith('bc') ? 4 : 1),
        extraBytes: 0,
      }),
      drainReadbacks: (consume) => this.#arrived.splice(0).forEach(consume),
      publish: () => {
        for (const { tiles, cache } of this.policy.textures)
          for (const tile of tiles.values())
            if (tile.fade < 1 && slotsOf(cache.atlas)[tile.slot] !== tile) throw new Error('a slot holds another tile');
      },
    });
  }

  add({ isTileable = true, ...fields } = {}) {
    const { size = 8192, width = size, height = size, format = 'rgba8unorm', detail } = fields;
    const open = () => ({ width, height, format, detail, readRegion: isTileable ? () => {} : undefined });
    return super.add({ window: [0, 0, 1280, 720], pixels: 1280 * 720, size, open, ...fields });
  }

  /** Each as `level/column/row`. */
  shownTiles({ state }) {
    const shown = state.tiles?.where(({ fade }) => fade === 0) ?? [];
    return shown.map(({ level, column, row }) => `${level}/${column}/${row}`).sort();
  }

  sweepSent(tag) {
    if (this.policy.textures.length > 0) this.#arrived.push({ ...tag, counts: this.#counts(tag.viewId) });
  }

  #counts(viewId) {
    const counts = new Map();
    for (const { state, lod: seen, window, width, height, reportsTiles = true } of this.textures) {
      const lod = typeof seen === 'object' ? seen[viewId] : seen;
      const level = Math.max(0, Math.floor(lod));
      if (!state.tiles || lod === undefined || !reportsTiles || Math.max(width, height) >> level <= 256) continue;
      const [across, down] = [width, height].map((size, axis) => {
        const start = Math.min(window[axis] / 2 ** level, Math.max(1, size >> level) - 1);
        const end = Math.min(start + window[2 + axis] * 2 ** (lod - level), Math.max(1, size >> level));
        const pixels = [];
        for (let at = Math.floor(start / 128); 128 * at < end; at++)
          pixels.push([at, (Math.min(end, 128 * at + 128) - Math.max(start, 128 * at)) / 2 ** (lod - level)]);
        return pixels;
      });
      for (const [column, wide] of across)
        for (const [row, high] of down)
          counts.set(keyOf(state.tiles.index, { level, column, row }), { pixels: wide * high, faint: 0 });
    }
    return counts;
  }

  #read(tile, signal) {
    const texture = this.textures.find(({ state }) => state === tile.texture.record);
    const load = { ...placeOf(tile.key), signal };
    this.tileLoads.push(load);
    const error = texture.tileError?.(load);
    if (error) throw error;
    if (!texture.holdsTiles) return new Uint8Array();
    return new Promise((resolve) => Object.assign(load, { finish: () => resolve(new Uint8Array()) }));
  }
}
