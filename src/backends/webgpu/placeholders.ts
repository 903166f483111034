import type { Color, ViewDimension } from '../backend.ts';

/** One-texel textures that stand in while a texture has no levels, shared by colour. They are outside the budget. */
export class Placeholders {
  private readonly textures = new Map<string, GPUTexture>();

  constructor(private readonly device: GPUDevice) {}

  /** `color` is what the shader reads, from 0 to 1. */
  texture(color: Color, dimension: ViewDimension): GPUTexture {
    const texel = color.map((channel) => Math.round(channel * 255));
    const key = `${texel}/${dimension}`;
    let texture = this.textures.get(key);
    if (!texture) {
      const size = [1, 1, dimension === 'cube' ? 6 : 1];
      const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
      // In compatibility mode, a texture can be bound only in the dimension that it was made for.
      const descriptor = { size, format: 'rgba8unorm', usage, textureBindingViewDimension: dimension } as const;
      texture = this.device.createTexture({ label: 'mipstream/placeholder', ...descriptor });
      const texels = Uint8Array.from({ length: 4 * size[2] }, (_, index) => texel[index % 4]);
      this.device.queue.writeTexture({ texture }, texels, { bytesPerRow: 4, rowsPerImage: 1 }, size);
      this.textures.set(key, texture);
    }
    return texture;
  }

  /** Forgets them, for the caller to destroy. */
  takeAll(): GPUTexture[] {
    const all = [...this.textures.values()];
    this.textures.clear();
    return all;
  }
}
