// Where each slice of a sweep is drawn, on any graphics API.
import { type FeedbackSlice, type FeedbackViewport, TILE_SIDE } from '../model/feedback-format.ts';
import type { WatchedView } from '../policy/demand/watched-view.ts';

/** A target and its depth take 3 MiB for this many. */
const BAND_PIXELS = 2 ** 18;
/** Each band draws all of the geometry again, so past this many the bands grow. */
const MAX_BANDS = 8;
/** A view with fewer pixels is sampled twice as densely each way, since its pass costs next to nothing. */
const SMALL_VIEW_PIXELS = 300_000;

/** The part of an exact sweep that is to be drawn next. */
export interface Band {
  top: number;
  rows: number;
  /** The share of the view's draws. */
  from: number;
  to: number;
  /** How far the whole sweep has come after it. */
  progress: number;
}

export function bandCountFor(width: number, height: number): number {
  // A power of two, so that the bands' shares of a sweep are exact.
  return Math.min(2 ** Math.ceil(Math.log2(Math.ceil((width * height) / BAND_PIXELS))), MAX_BANDS);
}

/** The first band that a share of a sweep touches. The sweep draws the view's bands one after another. */
export function bandOf(height: number, count: number, from: number, to: number): Band {
  const index = Math.floor(from * count);
  // Whole tiles, so that quads and patterns lie as they would in one target.
  const rows = count === 1 ? height : TILE_SIDE * Math.ceil(height / count / TILE_SIDE);
  const progress = Math.min(to, (index + 1) / count);
  return { top: index * rows, rows, from: from * count - index, to: progress * count - index, progress };
}

/** @param samples How many the view has had, which gives the jitter. */
export function viewportOf({ schedule, tracker }: WatchedView, samples: number, sampleScale: number): FeedbackViewport {
  const scale = schedule.slice.exact ? 1 : sampleScale;
  const [x, y] = bayerPosition(samples).map((at) =>
    scale === 1 ? 0 : (Math.floor((at * scale) / TILE_SIDE) + 0.5) / scale,
  );
  return { x, y, width: tracker.width / scale, height: tracker.height / scale, scale };
}

export function sliceOf(view: WatchedView, { from, to, top, rows, progress }: Band, samples: number): FeedbackSlice {
  const { tracker, schedule } = view;
  const viewport = viewportOf(view, samples, TILE_SIDE / (tracker.width * tracker.height < SMALL_VIEW_PIXELS ? 2 : 1));
  const { scale } = viewport;
  const [targetWidth, targetHeight] = [tracker.width, rows].map((side) => Math.ceil(side / scale) + Number(scale > 1));
  return {
    ...viewport,
    y: viewport.y - top,
    from,
    to,
    targetWidth,
    targetHeight,
    hasMore: progress < schedule.slice.to,
  };
}

/** As in feedback.wgsl: any four steps from a multiple of four lie on a lattice of half the tile, and so on. */
function bayerPosition(step: number): number[] {
  const low = ((step & 1) << 2) | ((step >> 1) & 2) | ((step >> 4) & 1);
  const high = ((step & 2) << 1) | ((step >> 2) & 2) | ((step >> 5) & 1);
  return [low ^ high, low];
}
