import type { Pipeline } from '../resources/pipelines.ts';
import type { Target } from '../resources/targets.ts';
import { buffersOf, type Call } from './calls.ts';
import type { Draw } from './draws.ts';

export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** The state of a pass that limits a draw, beside its viewport. */
export interface Clip {
  readonly scissor: Rectangle | undefined;
  readonly minDepth: number;
  readonly maxDepth: number;
}

/** What an engine says of the passes of one command encoder. */
export interface Stage {
  /** Of its target, in case the tap does not know that. */
  readonly size: readonly [width: number, height: number];
  /** Whether to note each call in full, as a frame that draws feedback needs. */
  readonly notesCalls: boolean;
  /** Asked at a picture's first draw, where one encoder holds several. The same object for the same view. */
  shot?(): object | undefined;
  /** Called straight after the submit, while the buffers still hold what was drawn with. */
  submitted(pictures: readonly Picture[]): void;
}

/** All that one command encoder draws in one viewport of one target, from a clear on. It may take several passes. */
export class Picture {
  readonly draws: Draw[] = [];
  /** One of each for each draw, if they are noted. */
  readonly calls: Call[] = [];
  readonly clips: Clip[] = [];
  /** The places of the draws that hide nothing here, whatever their pipelines say. */
  readonly veiled = new Set<number>();
  /** Its target has been copied, so what is drawn from now on may show what is behind it. */
  hasBackdrop = false;
  /** Buffers that the same submit may write to after it has begun. A replay would see their later contents. */
  readonly overwritten = new Set<GPUBuffer>();

  /** @param target Its depth, or where it has none, its first colour attachment. */
  constructor(
    readonly target: Target,
    readonly hasDepth: boolean,
    readonly viewport: Rectangle,
    /** What its stage has said of it. */
    readonly shot: object | undefined,
  ) {}

  /** @param pipeline The draw's, which spares a look into that. */
  add(draw: Draw, pipeline: Pipeline, vertexCount: number | undefined, call: Call | undefined, clip: Clip): void {
    const { cutOuts } = this.target;
    // After a depth pre-pass, the holes of a cut-out are in the depth alone. The same geometry has the same count.
    if (pipeline.cutsHoles && !pipeline.testsEqual) cutOuts.add(vertexCount ?? Number.NaN);
    const hasUnseenHoles =
      pipeline.testsEqual && (cutOuts.has(vertexCount ?? Number.NaN) || cutOuts.has(Number.NaN) || !this.knowsDepth);
    if (this.hasBackdrop || hasUnseenHoles) this.veiled.add(this.draws.length);
    this.draws.push(draw);
    if (!call) return;
    this.calls.push(call);
    this.clips.push(clip);
  }

  /** Whether a call that was noted reads a buffer that has changed since. */
  get isOutdated(): boolean {
    const { overwritten } = this;
    return overwritten.size > 0 && this.calls.some((call) => buffersOf(call).some((buffer) => overwritten.has(buffer)));
  }

  private get knowsDepth(): boolean {
    return this.target.clearValue !== undefined;
  }
}
