import shader from '../sampling.wgsl';

export const ROW_SLOTS = shader.constants.MIPSTREAM_ROW_SLOTS;
/** The pixels of a 2×2 quad can each report a row of their own. */
export const MAX_SLOTS = 4 * ROW_SLOTS;

/** The rows of the slot table that a material takes. A quad shares out only 1, 2 or 4 evenly. */
export function rowsFor(slotCount: number): number {
  return slotCount <= ROW_SLOTS ? 1 : slotCount <= 2 * ROW_SLOTS ? 2 : 4;
}
