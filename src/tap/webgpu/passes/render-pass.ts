import type { Pipeline } from '../resources/pipelines.ts';
import type { Target } from '../resources/targets.ts';
import type { Bundle } from './bundles.ts';
import type { Call } from './calls.ts';
import { type DrawSink, DrawTap, type EncoderContext } from './draw-tap.ts';
import type { Draw } from './draws.ts';
import type { Clip, Picture, Rectangle } from './pictures.ts';
import { Tape } from './tape.ts';

/** The command encoder of a pass. */
export interface PassOwner {
  readonly notesCalls: boolean;
  /** The picture that is under way there, or a new one. With no viewport, it is all of the target. */
  pictureOf(target: Target, hasDepth: boolean, viewport: Rectangle | undefined, hasDraw: boolean): Picture;
  cleared(target: Target): void;
}

const UNCLIPPED: Clip = { scissor: undefined, minDepth: 0, maxDepth: 1 };

/** Sorts the draws of one render pass into pictures. */
export class RenderPassTap implements DrawSink {
  private readonly target: Target;
  private readonly hasDepth: boolean;
  private viewport: Rectangle | undefined;
  private clip = UNCLIPPED;
  /** Undefined from a change of the viewport until the next draw. */
  private picture: Picture | undefined;
  private drawCount = 0;

  constructor(
    pass: GPURenderPassEncoder,
    { colorAttachments, depthStencilAttachment: depth }: GPURenderPassDescriptor,
    private readonly owner: PassOwner,
    private readonly context: EncoderContext,
    private readonly bundles: WeakMap<GPURenderBundle, Bundle>,
  ) {
    const color = [...colorAttachments].find(Boolean);
    this.hasDepth = Boolean(depth);
    this.target = context.resources.targets.of((depth ?? (color as GPURenderPassColorAttachment)).view);
    const isCleared = depth ? depth.depthLoadOp === 'clear' : color?.loadOp === 'clear';
    if (isCleared) {
      this.target.clearValue = depth?.depthClearValue;
      this.target.cutOuts.clear();
      owner.cleared(this.target);
    }
    this.tap(pass, Tape.of(this.target, isCleared));
  }

  add(draw: Draw, pipeline: Pipeline, vertexCount: number | undefined, call: Call | undefined): void {
    this.drawCount++;
    this.picture ??= this.owner.pictureOf(this.target, this.hasDepth, this.viewport, true);
    this.picture.add(draw, pipeline, vertexCount, call, this.clip);
  }

  private tap(pass: GPURenderPassEncoder, tape: Tape): void {
    const draws = new DrawTap(pass, this.context, this, this.owner.notesCalls, tape);
    const { setViewport, setScissorRect, executeBundles, end } = pass;
    pass.setViewport = (x, y, width, height, minDepth, maxDepth) => {
      setViewport.call(pass, x, y, width, height, minDepth, maxDepth);
      this.viewport = { x, y, width, height };
      this.picture = undefined;
      if (minDepth !== this.clip.minDepth || maxDepth !== this.clip.maxDepth)
        this.clip = { ...this.clip, minDepth, maxDepth };
    };
    pass.setScissorRect = (x, y, width, height) => {
      setScissorRect.call(pass, x, y, width, height);
      this.clip = { ...this.clip, scissor: { x, y, width, height } };
    };
    pass.executeBundles = (bundles) => {
      executeBundles.call(
        pass,
        Array.from(bundles, (bundle) => this.execute(bundle)),
      );
      draws.reset();
    };
    pass.end = () => {
      end.call(pass);
      // A view in which nothing is seen must say so.
      if (this.drawCount === 0) this.owner.pictureOf(this.target, this.hasDepth, this.viewport, false);
    };
  }

  /** One that was recorded before the tap has no stand-in, and hides nothing. */
  private execute(original: GPURenderBundle): GPURenderBundle {
    const bundle = this.bundles.get(original);
    if (!bundle) return original;
    try {
      const { notesCalls } = this.owner;
      for (const call of bundle.calls) {
        const { first } = call;
        this.add(
          call.draw,
          call.draw.pipeline,
          typeof first === 'number' ? first : undefined,
          notesCalls ? call : undefined,
        );
      }
      return bundle.current();
    } catch (error) {
      this.context.fault(error);
      return original;
    }
  }
}
