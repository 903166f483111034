import type { Rectangle } from '../../views/draws.ts';
import type { Target } from '../resources/targets.ts';
import { BUNDLE, type TappedBundle } from './bundles.ts';
import type { DrawCall } from './calls.ts';
import type { Clip, GpuDrawList } from './draw-list.ts';
import type { GpuDrawState } from './draw-states.ts';
import { type DrawSink, DrawTap, type EncoderContext } from './draw-tap.ts';

/** The command encoder of a pass. */
export interface PassOwner {
  readonly isQuiet: boolean;
  /** The list that is under way there, or a new one. With no viewport, it is for all of the target. */
  listOf(target: Target, hasDepth: boolean, viewport: Rectangle | undefined, hasDraw: boolean): GpuDrawList;
  cleared(target: Target): void;
}

const UNCLIPPED: Clip = { scissor: undefined, minDepth: 0, maxDepth: 1 };

/** Sorts the draws of one render pass into lists. */
export class RenderPassTap implements DrawSink {
  private readonly target: Target;
  private readonly hasDepth: boolean;
  private viewport: Rectangle | undefined;
  private clip = UNCLIPPED;
  /** Undefined from a change of the viewport until the next draw. */
  private list: GpuDrawList | undefined;
  private readonly lists = new Set<GpuDrawList>();

  constructor(
    pass: GPURenderPassEncoder,
    { colorAttachments, depthStencilAttachment: depth }: GPURenderPassDescriptor,
    private readonly owner: PassOwner,
    private readonly context: EncoderContext,
  ) {
    const color = [...colorAttachments].find(Boolean);
    this.hasDepth = Boolean(depth);
    this.target = context.resources.targets.of((depth ?? (color as GPURenderPassColorAttachment)).view);
    if (depth ? depth.depthLoadOp === 'clear' : color?.loadOp === 'clear') {
      this.target.clearValue = depth?.depthClearValue;
      this.target.cutOuts.clear();
      owner.cleared(this.target);
    }
    this.tap(pass);
  }

  draws(): GpuDrawList {
    if (!this.list) {
      this.list = this.owner.listOf(this.target, this.hasDepth, this.viewport, true);
      this.lists.add(this.list);
    }
    return this.list;
  }

  keyOf(state: GpuDrawState, first: DrawCall['first']): number {
    return this.draws().wantedKeyOf(state, first);
  }

  note(call: DrawCall, key: number): void {
    this.draws().noted.push({ call, key, clip: this.clip });
  }

  private tap(pass: GPURenderPassEncoder): void {
    const { owner, target, lists } = this;
    const draws = new DrawTap(pass, this.context, this, owner.isQuiet ? 'quiet' : 'noting');
    const { setViewport, setScissorRect, executeBundles, end } = pass;
    pass.setViewport = (x, y, width, height, minDepth, maxDepth) => {
      setViewport.call(pass, x, y, width, height, minDepth, maxDepth);
      this.viewport = { x, y, width, height };
      this.list = undefined;
      draws.interrupt();
      if (minDepth !== this.clip.minDepth || maxDepth !== this.clip.maxDepth)
        this.clip = { ...this.clip, minDepth, maxDepth };
    };
    pass.setScissorRect = (x, y, width, height) => {
      setScissorRect.call(pass, x, y, width, height);
      this.clip = { ...this.clip, scissor: { x, y, width, height } };
    };
    pass.executeBundles = (given) => {
      const bundles = [...given];
      for (let at = 0; at < bundles.length; at++) bundles[at] = this.execute(bundles[at]);
      executeBundles.call(pass, bundles);
      draws.reset();
    };
    pass.end = () => {
      end.call(pass);
      // A view in which nothing is seen must say so.
      if (lists.size === 0) owner.listOf(target, this.hasDepth, this.viewport, false);
      // A later pass may be noted, and cannot tell which geometry has left the holes.
      for (const { cutsHoles } of lists) if (cutsHoles && owner.isQuiet) target.cutOuts.add(Number.NaN);
    };
  }

  private execute(original: TappedBundle): GPURenderBundle {
    const bundle = original[BUNDLE];
    if (!bundle || bundle.draws.isEmpty) return original;
    try {
      const list = this.draws();
      list.add(bundle.draws);
      list.checksum = (list.checksum + bundle.draws.checksum) & 0x3fffffff;
      for (let at = 0; !this.owner.isQuiet && at < bundle.calls.length; at++) {
        const call = bundle.calls[at];
        const key = list.wantedKeyOf(call.state, call.first);
        if (key >= 0) list.noted.push({ call, key, clip: this.clip });
      }
      return bundle.current();
    } catch (error) {
      this.context.fault(error);
      return original;
    }
  }
}
