import { override } from '../../../model/override.ts';
import { isOwn } from './own.ts';

/** One level of one layer of a texture that is drawn to. */
export interface Target {
  /** Undefined for a canvas, and for a texture that was made before the tap. */
  readonly size: { readonly width: number; readonly height: number } | undefined;
  /** What its depth was last cleared to. */
  clearValue: number | undefined;
  /** The vertex counts of the draws that may have left holes in its depth since then. NaN stands for any. */
  readonly cutOuts: Set<number>;
}

/** Tells which views of a device's textures are the same target, since engines make them anew as they please. */
export class Targets {
  private readonly targets = new WeakMap<object, Target>();

  constructor(device: GPUDevice) {
    override(device, 'createTexture', (create) => (descriptor) => {
      const texture = create(descriptor);
      if (!isOwn(descriptor) && texture.usage & GPUTextureUsage.RENDER_ATTACHMENT) this.follow(texture);
      return texture;
    });
  }

  of(attached: GPUTexture | GPUTextureView): Target {
    const target = this.targets.get(attached) ?? targetOf('width' in attached ? attached : undefined, 0);
    this.targets.set(attached, target);
    return target;
  }

  private follow(texture: GPUTexture): void {
    const parts = new Map([['0/0', this.of(texture)]]);
    override(texture, 'createView', (create) => (descriptor) => {
      const view = create(descriptor);
      const { baseMipLevel = 0, baseArrayLayer = 0 } = descriptor ?? {};
      const key = `${baseMipLevel}/${baseArrayLayer}`;
      const target = parts.get(key) ?? targetOf(texture, baseMipLevel);
      parts.set(key, target);
      this.targets.set(view, target);
      return view;
    });
  }
}

function targetOf(texture: GPUTexture | undefined, level: number): Target {
  const size = texture && { width: Math.max(1, texture.width >> level), height: Math.max(1, texture.height >> level) };
  return { size, clearValue: undefined, cutOuts: new Set() };
}
