import type { Raster } from '../../../backends/webgl/context-state.ts';
import { type DrawFilter, type DrawList, isSameRectangle, type Rectangle } from '../../views/draws.ts';
import type { EncoderListener } from '../../views/tap.ts';
import type { ViewInfo } from '../../views/view.ts';
import type { Held, HeldLayout } from '../resources/held-buffers.ts';
import type { Numbers } from '../resources/program.ts';
import type { GlDrawState } from './draw-states.ts';

/** A draw that a sweep has asked for, with all that it needs to be drawn again. */
export interface NotedDraw {
  readonly state: GlDrawState;
  /** It is odd for a draw that hides nothing here, whatever its other state says. */
  readonly key: number;
  /** The context's own method, or an extension's, and its arguments. */
  readonly call: (...parts: never[]) => void;
  readonly parts: readonly unknown[];
  /** In vertices. */
  readonly cost: number;
  readonly raster: Raster;
  readonly values: readonly Numbers[];
  /** For each of the program's samplers. Draws in a row share it while nothing is bound between them. */
  readonly bound: readonly { place: number; texture: WebGLTexture | null; sampler: WebGLSampler | null }[];
  /** For each of its blocks. */
  readonly blocks: readonly ({ held: Held; offset: number; size: number } | undefined)[];
  readonly vertexArray: WebGLVertexArrayObject | null;
  readonly vertices: HeldLayout;
}

export class GlDrawList implements DrawList {
  readonly noted: NotedDraw[] = [];
  /** Buffers are copied before they change. */
  readonly isOutdated = false;
  /** Its depth has been cleared or tested. */
  hasDepth: boolean;
  hasStandIns = false;
  /** Its target has been copied, so what is drawn from now on may show what is behind it. */
  hasBackdrop = false;
  checksum = 0;
  identity = 0;
  private readonly all = new Set<GlDrawState>();

  /** @param clearedTo Undefined unless its depth has just been cleared. */
  constructor(
    readonly target: object,
    readonly viewport: Rectangle,
    readonly views: readonly (ViewInfo | undefined)[],
    readonly filters: readonly DrawFilter[],
    private readonly clearedTo: number | undefined,
  ) {
    this.hasDepth = clearedTo !== undefined;
  }

  get isEmpty(): boolean {
    return this.all.size === 0;
  }

  get isDepthReversed(): boolean {
    return this.clearedTo === 0;
  }

  add(state: GlDrawState): void {
    if (this.all.has(state)) return;
    this.all.add(state);
    this.identity += state.identity;
    this.hasStandIns ||= state.hasStandIns;
  }

  states(): Set<GlDrawState> {
    return this.all;
  }
}

/** WebGL has no passes and no submit. This is what a context is given in one frame or one render of an engine. */
export class Recording {
  readonly filters: readonly DrawFilter[];
  private readonly lists: GlDrawList[] = [];
  /** Those that a later draw may add to. */
  private open: GlDrawList[] = [];
  /** The last clear of each target's depth. */
  private readonly clears = new Map<object, { depth: number; viewport: Rectangle }>();

  constructor(private readonly listeners: readonly EncoderListener[]) {
    this.filters = listeners.flatMap(({ filters }) => filters);
  }

  /** The list that is under way there, or a new one. */
  listOf(target: object, viewport: Rectangle): GlDrawList {
    const views = this.listeners.map((listener) => listener.currentView?.());
    const fits = (list: GlDrawList): boolean =>
      list.target === target &&
      isSameRectangle(list.viewport, viewport) &&
      views.every((view, at) => view === list.views[at]);
    let list = this.open.find(fits);
    if (!list) {
      list = new GlDrawList(target, viewport, views, this.filters, this.clears.get(target)?.depth);
      this.open.push(list);
      this.lists.push(list);
    }
    return list;
  }

  cleared(target: object, depth: number, viewport: Rectangle): void {
    this.open = this.open.filter((list) => list.target !== target);
    this.clears.set(target, { depth, viewport });
  }

  copied(target: object): void {
    for (const list of this.open) list.hasBackdrop ||= list.target === target;
  }

  submit(onFault: (error: unknown) => void): void {
    const { lists } = this;
    // A view in which nothing is seen must say so.
    for (const [target, { viewport }] of this.clears)
      if (!lists.some((list) => list.target === target)) this.listOf(target, viewport);
    for (const [at, listener] of this.listeners.entries()) {
      try {
        listener.submitted(
          lists,
          lists.map((list) => list.views[at]),
        );
      } catch (error) {
        onFault(error);
      }
    }
  }
}
