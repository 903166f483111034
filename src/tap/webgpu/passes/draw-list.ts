import { mix } from '../../../model/hash.ts';
import type { DrawFilter, DrawList, Rectangle } from '../../views/draws.ts';
import type { ViewInfo } from '../../views/view.ts';
import type { Target } from '../resources/targets.ts';
import { buffersOf, type DrawCall } from './calls.ts';
import type { GpuDrawState } from './draw-states.ts';

/** The state of a pass that limits a draw, beside its viewport. */
export interface Clip {
  readonly scissor: Rectangle | undefined;
  readonly minDepth: number;
  readonly maxDepth: number;
}

/** A call that a sweep has asked for. */
export interface NotedDraw {
  readonly call: DrawCall;
  /** It is odd for a draw that hides nothing here, whatever its pipeline says. */
  readonly key: number;
  readonly clip: Clip;
}

let setCount = 0;

/** The states that some draws have. Adding a bundle's set costs the same however many draws it has. */
export class DrawSet {
  checksum = 0;
  identity = 0;
  hasStandIns = false;
  /** Some draw may have left holes in the depth. */
  cutsHoles = false;
  /** The id of the last set that it was added to. */
  addedTo = 0;
  private readonly id = ++setCount;
  private readonly parts: (GpuDrawState | DrawSet)[] = [];

  get isEmpty(): boolean {
    return this.parts.length === 0;
  }

  /** The caller adds to `checksum`, for each draw. */
  add(part: GpuDrawState | DrawSet): void {
    if (part.addedTo === this.id) return;
    part.addedTo = this.id;
    this.parts.push(part);
    this.identity += part.identity;
    this.hasStandIns ||= part.hasStandIns;
    this.cutsHoles ||= (part instanceof DrawSet ? part : part.pipeline).cutsHoles;
  }

  states(): GpuDrawState[] {
    return this.parts.flatMap((part) => (part instanceof DrawSet ? part.states() : part));
  }
}

export class GpuDrawList extends DrawSet implements DrawList {
  readonly noted: NotedDraw[] = [];
  /** Its target has been copied, so what is drawn from now on may show what is behind it. */
  hasBackdrop = false;
  /** Buffers that the same submit may write to after it has begun. A replay would see their later contents. */
  readonly overwritten = new Set<GPUBuffer>();

  /** @param views What each of the encoder's listeners has said of it. */
  constructor(
    readonly target: Target,
    readonly hasDepth: boolean,
    readonly viewport: Rectangle,
    readonly views: readonly (ViewInfo | undefined)[],
    readonly filters: readonly DrawFilter[],
  ) {
    super();
  }

  get isDepthReversed(): boolean {
    return this.target.clearValue === 0;
  }

  get isOutdated(): boolean {
    const { overwritten } = this;
    return overwritten.size > 0 && this.noted.some(({ call }) => buffersOf(call).some((each) => overwritten.has(each)));
  }

  /** Call for each draw, while there are filters. Returns its key if one of them asks for it, and otherwise -1. */
  wantedKeyOf({ pipeline, hash }: GpuDrawState, first: DrawCall['first']): number {
    const { cutOuts, clearValue } = this.target;
    const count = typeof first === 'number' ? first : Number.NaN;
    // After a depth pre-pass, the holes of a cut-out are in the depth alone. The same geometry has the same count.
    if (pipeline.cutsHoles) cutOuts.add(count);
    const hasUnseenHoles =
      pipeline.testsEqual && (cutOuts.has(count) || cutOuts.has(Number.NaN) || clearValue === undefined);
    const key = 2 * mix(hash, count | 0) + Number(this.hasBackdrop || hasUnseenHoles);
    for (let at = 0; at < this.filters.length; at++) if (this.filters[at](key)) return key;
    return -1;
  }
}
