/** Root mean squares, in steps of 1/255: over a whole level, and in its worst region of 16×16 texels. */
export interface BlockError {
  mean: number;
  worst: number;
}

/** What block compression would do to a texture's finest level. */
export interface BlockAssessment {
  /** For red, green, blue and alpha: the first channel that it equals, or `0` or `1`. A grey image has `rrr1`. */
  channels: string;
  isPalette: boolean;
  /** As stored, and as the screen shows it if the texels are a colour with no curve, such as baked light. */
  full: BlockError;
  asLinearColor: BlockError;
}

const LEAST_SCRATCH_TEXELS = 2 ** 12;
const MOST_SCRATCH_TEXELS = 2 ** 20;
/** Four for the texel, and one for its share of a block. */
export const SCRATCH_BYTES_PER_TEXEL = 5;

/** The most that it takes of all but the smallest budgets. Less would take many more passes for each level. */
export const SCRATCH_SHARE = SCRATCH_BYTES_PER_TEXEL / 256;

export function scratchTexelsFor(budgetBytes: number): number {
  return Math.min(
    Math.max(2 ** Math.floor(Math.log2((budgetBytes * SCRATCH_SHARE) / SCRATCH_BYTES_PER_TEXEL)), LEAST_SCRATCH_TEXELS),
    MOST_SCRATCH_TEXELS,
  );
}
