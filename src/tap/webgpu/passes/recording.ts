import { override } from '../resources/override.ts';
import type { Target } from '../resources/targets.ts';
import type { Bundle } from './bundles.ts';
import { canWriteTo, sourceFor } from './copies.ts';
import type { EncoderContext } from './draw-tap.ts';
import { offsetsOf } from './offsets.ts';
import { Picture, type Rectangle, type Stage } from './pictures.ts';
import { type PassOwner, RenderPassTap } from './render-pass.ts';

export interface RecordingContext extends EncoderContext {
  readonly bundles: WeakMap<GPURenderBundle, Bundle>;
  /** Asked as an encoder begins its first render pass. */
  stage(): Stage | undefined;
}

/** What one command encoder has been given. */
export class Recording implements PassOwner {
  readonly pictures: Picture[] = [];
  /** The buffers that it may write to. */
  readonly written = new Set<GPUBuffer>();
  /** Stands for it among the open encoders, and keeps nothing alive. */
  readonly token = {};
  stage: Stage | undefined;
  /** Those that a later pass may add to. */
  private open: Picture[] = [];

  constructor(
    encoder: GPUCommandEncoder,
    private readonly context: RecordingContext,
  ) {
    this.tapPasses(encoder);
    this.tapCopies(encoder);
  }

  get notesCalls(): boolean {
    return this.stage?.notesCalls === true;
  }

  pictureOf(target: Target, hasDepth: boolean, given: Rectangle | undefined, hasDraw: boolean): Picture {
    const size = target.size ?? this.stage?.size ?? [0, 0];
    const viewport = given ?? { x: 0, y: 0, width: size[0], height: size[1] };
    const { x, y, width, height } = viewport;
    const shot = this.stage?.shot?.();
    for (const picture of this.open) {
      const other = picture.viewport;
      if (
        picture.target === target &&
        (picture.shot === shot || !hasDraw) &&
        other.x === x &&
        other.y === y &&
        other.width === width &&
        other.height === height
      )
        return picture;
    }
    const picture = new Picture(target, hasDepth, viewport, shot);
    this.open.push(picture);
    this.pictures.push(picture);
    return picture;
  }

  cleared(target: Target): void {
    this.open = this.open.filter((picture) => picture.target !== target);
  }

  private tapPasses(encoder: GPUCommandEncoder): void {
    const { context } = this;
    override(encoder, 'beginRenderPass', (begin) => (descriptor) => {
      const pass = begin(descriptor);
      context.resources.openEncoders.opened(this.token);
      try {
        if (this.pictures.length === 0) this.stage = context.stage();
      } catch (error) {
        context.fault(error);
      }
      // One with no attachment is the app's own mistake, of which WebGPU will tell it.
      if (descriptor.depthStencilAttachment || [...descriptor.colorAttachments].some(Boolean))
        new RenderPassTap(pass, descriptor, this, context, context.bundles);
      return pass;
    });
    override(encoder, 'beginComputePass', (begin) => (descriptor) => {
      const pass = begin(descriptor);
      context.resources.openEncoders.opened(this.token);
      const { setBindGroup } = pass as { setBindGroup(slot: number, group: unknown, offsets: number[]): void };
      pass.setBindGroup = (slot, group, offsets?: Iterable<number>, start?: number, length?: number) => {
        setBindGroup.call(pass, slot, group && this.forCompute(group), offsetsOf(offsets, start, length) ?? []);
      };
      return pass;
    });
  }

  /** A compute shader chooses no level, and may write to any storage that it binds. */
  private forCompute(original: GPUBindGroup): GPUBindGroup {
    try {
      const group = this.context.resources.groups.of(original);
      for (const buffer of group.buffers()) if (buffer.usage & GPUBufferUsage.STORAGE) this.write(buffer);
      for (const { view } of group.standIns) {
        if (!view.standIn.backing) view.standIn.onMissing?.();
        view.standIn.backing?.owner.needsWhole(view.standIn.backing, 'lookup');
      }
      return group.current();
    } catch (error) {
      this.context.fault(error);
      return original;
    }
  }

  private tapCopies(encoder: GPUCommandEncoder): void {
    const { standIns, openEncoders } = this.context.resources;
    const realSource = (given: GPUTexelCopyTextureInfo): GPUTexelCopyTextureInfo | undefined => {
      const source = sourceFor(standIns, given);
      if (source !== given) openEncoders.opened(this.token);
      return source;
    };
    override(encoder, 'copyTextureToTexture', (copy) => (given, destination, size) => {
      for (const picture of this.open) picture.hasBackdrop ||= !/depth|stencil/.test(given.texture.format);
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
    for (const picture of this.pictures) if (picture.calls.length > 0) picture.overwritten.add(buffer);
  }
}
