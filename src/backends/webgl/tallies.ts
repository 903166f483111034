// Does on the CPU what shaders/reduce.wgsl does on WebGPU.
import { COUNTED_LEVELS, FAINT_STEPS, LOD_STEPS, MIN_LOD, TALLY_WORDS } from '../../model/feedback-format.ts';
import type { MaterialRecord } from '../../model/texture-record.ts';

/** A pixel is four words: a byte for each of this many slots, and then its material's id. */
export const PIXEL_SLOTS = 12;
export const PIXEL_WORDS = 4;

const LODS = Array.from({ length: 256 }, (_, code) => Math.max((255 - code) / LOD_STEPS + MIN_LOD, 0));
const LEVELS = Uint8Array.from(LODS);
/** Error goes with the square of the level's share in the blend. */
const FAINTNESS = Uint8Array.from(LODS, (lod) => FAINT_STEPS * (lod % 1) * (2 - (lod % 1)));

/** For each slot: where its texture's tally begins, and whether its pixels count, or another slot's like it do. */
export type SlotTable = Map<number, { starts: number[]; counts: boolean[] }>;

export function setSlots(table: SlotTable, { id, slots: all }: MaterialRecord): void {
  const slots = Array.from(all);
  const firstLike = (slot: (typeof slots)[number]): number =>
    slots.findIndex(
      (other) => other?.texture === slot?.texture && other?.uvSet === slot?.uvSet && other?.uvScale === slot?.uvScale,
    );
  if (slots.length === 0) table.delete(id);
  else
    table.set(id, {
      starts: slots.map((slot) => (slot?.texture.id ?? 0) * TALLY_WORDS),
      counts: slots.map((slot, at) => firstLike(slot) === at),
    });
}

/** @param weight Pixels of the view for each of these. */
export function addReports(tallies: Uint32Array, reports: Uint32Array, weight: number, table: SlotTable): void {
  // Neighbours mostly report the same.
  for (let at = 0, end = 0; at < reports.length; at = end) {
    const [a, b, c, id] = [reports[at], reports[at + 1], reports[at + 2], reports[at + 3]];
    do end += PIXEL_WORDS;
    while (
      end < reports.length &&
      reports[end] === a &&
      reports[end + 1] === b &&
      reports[end + 2] === c &&
      reports[end + 3] === id
    );
    const material = (a | b | c) === 0 ? undefined : table.get(id);
    if (!material) continue;
    const pixels = (weight * (end - at)) / PIXEL_WORDS;
    for (let slot = 0; slot < material.starts.length && slot < PIXEL_SLOTS; slot++) {
      const code = (reports[at + (slot >> 2)] >>> (8 * (slot & 3))) & 255;
      const start = material.starts[slot];
      if (code === 0) continue;
      if (code > tallies[start]) tallies[start] = code;
      if (!material.counts[slot]) continue;
      tallies[start + 1 + LEVELS[code]] += pixels;
      tallies[start + 1 + COUNTED_LEVELS + LEVELS[code]] += pixels * FAINTNESS[code];
    }
  }
}
