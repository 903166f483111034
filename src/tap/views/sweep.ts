import type { FeedbackSlice } from 'mipstream';
import type { DrawFilter, Rectangle } from './draws.ts';
import { areEqual, IDENTITY, inverse, product } from './matrices.ts';

/** Thinner slices of a sample are put together, since a pass costs the main thread more than its draws do. */
const LEAST_SHARE = 0.3;
/** More would leave a small see-through object too few pixels. */
export const MAX_LANES = 16;
/** What a draw costs whatever its size, in vertices. */
export const DRAW_COST = 500;

type Slice = Readonly<{ from: number; to: number; exact: boolean }>;

/** A draw that reports or hides. */
export interface SweepDraw {
  /** An engine sorts and culls anew in each frame, so draws are known by this. All of one key go in the same slice. */
  readonly key: number;
  /** In vertices. */
  readonly cost: number;
  /** It hides nothing, and is drawn after all that do. */
  readonly isSeeThrough: boolean;
  /** Its depths cannot be carried over to the camera of an earlier frame. */
  readonly needsOneFrame: boolean;
}

/** What to draw for one slice. */
export interface SweepPart<Draw> {
  readonly clears: boolean;
  /** From the clip space of this frame's camera to that of the camera with which the sweep began. */
  readonly latch: readonly number[];
  readonly opaque: readonly Draw[];
  readonly seeThrough: readonly Draw[];
}

/** The view and projection with which a sweep began, and the cost of each key that it has drawn. */
type Progress = { share: number; camera: readonly number[] | undefined; costs: Map<number, number> };

/** Shares one view's draws out among the slices of its sweeps, by what they cost in the sweep before. */
export class Sweep {
  /** Undefined until a sweep has drawn something. */
  private progress: Progress | undefined;
  /** The share of a sweep at which each key is due. A new one is due at once. */
  private places = new Map<number, number>();
  private needsOneFrame = false;

  /**
   * Whether there is enough in that slice, and those that were put off before it, to draw now.
   * @param hasCamera Without one, all of a sample is put off until its last slice.
   */
  isDue({ from, to, exact }: Slice, hasCamera: boolean): boolean {
    const drawn = from > 0 ? (this.progress?.share ?? 0) : 0;
    return to === 1 || (to > 0 && exact) || (hasCamera && !this.needsOneFrame && to - drawn >= LEAST_SHARE);
  }

  /** An exact sweep comes in bands, each of which needs every draw. */
  filterFor({ from, to, exact }: Slice): DrawFilter {
    return exact ? () => true : this.dueBy(to, from > 0 ? this.progress : undefined);
  }

  /** Undefined if there is nothing to draw yet. */
  take<Draw extends SweepDraw>(
    to: number,
    draws: readonly Draw[],
    camera: readonly number[] | undefined,
  ): SweepPart<Draw> | undefined {
    const isLast = to === 1;
    this.needsOneFrame = (this.needsOneFrame && !isLast) || draws.some(({ needsOneFrame }) => needsOneFrame);
    if (!isLast && (!camera || this.needsOneFrame)) return undefined;
    const clears = this.progress === undefined;
    const isDue = this.dueBy(to, this.progress);
    const opaque = draws.filter(({ key, isSeeThrough }) => !isSeeThrough && isDue(key));
    const seeThrough = isLast ? draws.filter(({ isSeeThrough }) => isSeeThrough) : [];
    this.progress ??= { share: 0, camera, costs: new Map() };
    this.progress.share = to;
    const { camera: first, costs } = this.progress;
    for (const { key, cost } of opaque) costs.set(key, cost + (costs.get(key) ?? 0));
    if (isLast) this.places = placesOf(costs, seeThrough);
    else if (opaque.length === 0 && !clears) return undefined;
    const latch = first && camera && !areEqual(first, camera) ? product(first, inverse(camera)) : IDENTITY;
    return { clears, latch, opaque, seeThrough };
  }

  /** Before a sweep or a band of one, and when one is broken off. */
  restart(): void {
    this.progress = undefined;
  }

  private dueBy(share: number, progress: Progress | undefined): DrawFilter {
    const { places } = this;
    return (key) => (places.get(key) ?? 0) <= share && !progress?.costs.has(key);
  }
}

/** Where a rectangle of the app's target lies in a slice's: its corner, its width and its height. */
export function scissorIn(slice: FeedbackSlice, viewport: Rectangle, { x, y, width, height }: Rectangle) {
  const spanOf = (
    start: number,
    length: number,
    size: number,
    scale: number,
    offset: number,
    limit: number,
  ): number[] =>
    [Math.floor(Math.max(start, 0) * scale + offset), Math.ceil(Math.min(start + length, size) * scale + offset)].map(
      (edge) => Math.min(Math.max(edge, 0), limit),
    );
  const [left, right] = spanOf(
    x - viewport.x,
    width,
    viewport.width,
    slice.width / viewport.width,
    slice.x,
    slice.targetWidth,
  );
  const [top, bottom] = spanOf(
    y - viewport.y,
    height,
    viewport.height,
    slice.height / viewport.height,
    slice.y,
    slice.targetHeight,
  );
  return [left, top, Math.max(right - left, 0), Math.max(bottom - top, 0)] as const;
}

function placesOf(costs: ReadonlyMap<number, number>, seeThrough: readonly SweepDraw[]): Map<number, number> {
  const places = new Map<number, number>();
  let [total, before] = [0, 0];
  for (const cost of costs.values()) total += cost;
  for (const [key, cost] of costs) {
    places.set(key, (before + cost / 2) / total);
    before += cost;
  }
  for (const { key } of seeThrough) places.set(key, 1);
  return places;
}
