import { override } from '../../../model/override.ts';
import { type DrawFilter, isSameRectangle, type Rectangle } from '../../views/draws.ts';
import type { EncoderListener } from '../../views/tap.ts';
import { buffersIn, type TappedGroup, TEXTURED } from '../resources/bind-groups.ts';
import type { Target } from '../resources/targets.ts';
import { offsetsOf } from './calls.ts';
import { canWriteTo, sourceFor } from './copies.ts';
import { GpuDrawList } from './draw-list.ts';
import type { EncoderContext } from './draw-tap.ts';
import { type PassOwner, RenderPassTap } from './render-pass.ts';

export interface RecordingContext extends EncoderContext {
  /** With none, every stand-in is blank, which is what the app's own bind groups show. */
  hasHosts(): boolean;
  listen(): EncoderListener[];
}

/** What one command encoder has been given. */
export class Recording implements PassOwner {
  private readonly lists: GpuDrawList[] = [];
  /** Those that a later pass may add to. */
  private open: GpuDrawList[] = [];
  /** The buffers that it may write to. */
  private readonly written = new Set<GPUBuffer>();
  private listeners: EncoderListener[] = [];
  private filters: DrawFilter[] = [];
  /** Lets the textures go that wait for its submit. */
  private close: (() => void) | undefined;

  constructor(
    encoder: GPUCommandEncoder,
    private readonly context: RecordingContext,
  ) {
    this.tapPasses(encoder);
    this.tapCopies(encoder);
  }

  get isQuiet(): boolean {
    return this.filters.length === 0;
  }

  listOf(target: Target, hasDepth: boolean, given: Rectangle | undefined, hasDraw: boolean): GpuDrawList {
    const size = target.size ?? this.listeners.find((listener) => listener.size)?.size;
    const viewport = given ?? { x: 0, y: 0, width: size?.width ?? 0, height: size?.height ?? 0 };
    const views = this.listeners.map((listener) => listener.currentView?.());
    const isSameView = (list: GpuDrawList): boolean => !hasDraw || views.every((view, at) => view === list.views[at]);
    let list = this.open.find(
      (each) => each.target === target && isSameRectangle(each.viewport, viewport) && isSameView(each),
    );
    if (!list) {
      list = new GpuDrawList(target, hasDepth, viewport, views, this.filters);
      this.open.push(list);
      this.lists.push(list);
    }
    return list;
  }

  cleared(target: Target): void {
    this.open = this.open.filter((list) => list.target !== target);
  }

  /** @param later The recordings that follow it in the same submit. */
  submitted(later: readonly Recording[]): void {
    const { lists } = this;
    for (const { written } of later) for (const buffer of written) this.write(buffer);
    for (const [at, listener] of this.listeners.entries()) {
      try {
        const views = lists.map((list) => list.views[at]);
        listener.submitted(lists, views);
      } catch (error) {
        this.context.fault(error);
      }
    }
    this.close?.();
  }

  private useTextures(): void {
    this.close ??= this.context.resources.openEncoders.open();
  }

  private tapPasses(encoder: GPUCommandEncoder): void {
    const { context } = this;
    override(encoder, 'beginRenderPass', (begin) => (descriptor) => {
      const pass = begin(descriptor);
      // One with no attachment is the app's own mistake, of which WebGPU will tell it.
      const hasTarget = descriptor.depthStencilAttachment || [...descriptor.colorAttachments].some(Boolean);
      if (!context.hasHosts() || !hasTarget) return pass;
      this.useTextures();
      try {
        if (this.lists.length === 0) this.listeners = context.listen();
        this.filters = this.listeners.flatMap(({ filters }) => filters);
      } catch (error) {
        context.fault(error);
      }
      new RenderPassTap(pass, descriptor, this, context);
      return pass;
    });
    override(encoder, 'beginComputePass', (begin) => (descriptor) => {
      const pass = begin(descriptor);
      if (!context.hasHosts()) return pass;
      this.useTextures();
      const { setBindGroup } = pass as { setBindGroup(slot: number, group: unknown, offsets: number[]): void };
      pass.setBindGroup = (slot, group, offsets: Iterable<number> = [], start?: number, length?: number) => {
        setBindGroup.call(pass, slot, group && this.forCompute(group), offsetsOf(offsets, start, length) ?? []);
      };
      return pass;
    });
  }

  /** A compute shader chooses no level, and may write to any storage that it binds. */
  private forCompute(group: TappedGroup): GPUBindGroup {
    try {
      const real = this.context.resources.groups.currentOf(group);
      for (const buffer of buffersIn(group)) if (buffer.usage & GPUBufferUsage.STORAGE) this.write(buffer);
      for (const { standIn } of group[TEXTURED]?.textures.standIns.values() ?? [])
        standIn.map?.owner.needsWhole(standIn.map, 'compute');
      return real;
    } catch (error) {
      this.context.fault(error);
      return group;
    }
  }

  private tapCopies(encoder: GPUCommandEncoder): void {
    const { standIns, census } = this.context.resources;
    const realSource = (given: GPUTexelCopyTextureInfo): GPUTexelCopyTextureInfo | undefined => {
      const source = sourceFor(standIns, given);
      if (source !== given) this.useTextures();
      return source;
    };
    override(encoder, 'copyTextureToTexture', (copy) => (given, destination, size) => {
      for (const list of this.open) list.hasBackdrop ||= !/depth|stencil/.test(given.texture.format);
      const source = realSource(given);
      if (source && canWriteTo(standIns, destination)) copy(source, destination, size);
    });
    override(encoder, 'copyTextureToBuffer', (copy) => (given, destination, size) => {
      const source = realSource(given);
      if (source) copy(source, destination, size);
      this.write(destination.buffer);
    });
    override(encoder, 'copyBufferToTexture', (copy) => (source, destination, size) => {
      if (canWriteTo(standIns, destination)) copy(source, destination, size);
      census.uploaded(destination);
    });
    override(encoder, 'clearBuffer', (clear) => (buffer, offset, size) => {
      clear(buffer, offset, size);
      this.write(buffer);
    });
    override(encoder, 'copyBufferToBuffer', (copy) => (...parts: unknown[]) => {
      (copy as (...all: unknown[]) => undefined)(...parts);
      this.write(parts.findLast((part) => part instanceof GPUBuffer) as GPUBuffer);
    });
  }

  private write(buffer: GPUBuffer): void {
    this.written.add(buffer);
    for (const list of this.lists) if (list.noted.length > 0) list.overwritten.add(buffer);
  }
}
