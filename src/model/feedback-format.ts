// What the shaders report, as the CPU reads it. A test holds these numbers to those in shaders/feedback.wgsl.

/** Slots in one row of the slot table, which is what one pixel reports. */
export const ROW_SLOTS = 6;
/** The pixels of a 2×2 quad can each report a row of their own. */
export const MAX_SLOTS = 4 * ROW_SLOTS;
/** A sample is one pixel from each tile of this side. */
export const TILE_SIDE = 8;

export const REPORT_NONE = 0;
export const REPORT_SAMPLE = 1;
export const REPORT_ALL = 2;

/** A texture's tally is the code of its finest LOD, its pixels at each of these levels, and how faint they are. */
export const COUNTED_LEVELS = 12;
export const TALLY_WORDS = 1 + 2 * COUNTED_LEVELS;
export const FAINT_STEPS = 32;
export const MIN_LOD = -4;
export const LOD_STEPS = 16;

/** Where in the feedback target a separate pass draws the whole view. The fractions of `x` and `y` are its jitter. */
export interface FeedbackViewport {
  x: number;
  y: number;
  width: number;
  height: number;
  /** Pixels of the view across one pixel of this viewport. */
  scale: number;
}

/** One frame's part of a sweep: a pass over all of a view's draws, into a target of its own. */
export interface FeedbackSlice extends FeedbackViewport {
  /** The share of the draws, from 0 to 1. At 0, clear the target and fix the camera and the list of draws. */
  from: number;
  to: number;
  targetWidth: number;
  targetHeight: number;
  /** With bands: this frame has another slice, once this one has been passed to `readFeedback`. */
  hasMore: boolean;
}

/** What one sweep of feedback was of. */
export interface ReadbackTag {
  viewId: string;
  /** When it began, by that view's schedule. */
  frame: number;
  seconds: number;
  /** From every pixel, rather than a sample. */
  exact: boolean;
  /** The camera had not moved since an exact readback. */
  atRest: boolean;
}

/** The tallies of one sweep, as the GPU wrote them. */
export interface Readback extends ReadbackTag {
  tallies: Uint32Array;
}

/** The rows of the slot table that a material takes. A quad shares out only 1, 2 or 4 evenly. */
export function rowsFor(slotCount: number): number {
  return slotCount <= ROW_SLOTS ? 1 : slotCount <= 2 * ROW_SLOTS ? 2 : 4;
}
