export interface Extent {
  width: number;
  height: number;
  levelCount: number;
}

/** Textures in which every texel of level n is n. One serves all textures of its size. */
export class LevelTextures {
  private readonly textures = new Map<string, GPUTexture>();

  constructor(private readonly device: GPUDevice) {}

  viewOf({ width, height, levelCount }: Extent): GPUTextureView {
    const key = [width, height, levelCount].join();
    const texture = this.textures.get(key) ?? this.create({ width, height, levelCount });
    this.textures.set(key, texture);
    return texture.createView();
  }

  destroy(): void {
    for (const texture of this.textures.values()) texture.destroy();
  }

  private create({ width, height, levelCount }: Extent): GPUTexture {
    const { device } = this;
    const texture = device.createTexture({
      label: 'bench/levels',
      size: [width, height],
      mipLevelCount: levelCount,
      format: 'r16float',
      usage: GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.RENDER_ATTACHMENT,
    });
    const encoder = device.createCommandEncoder();
    for (let level = 0; level < levelCount; level++) {
      const view = texture.createView({ baseMipLevel: level, mipLevelCount: 1 });
      const clearValue = [level, 0, 0, 1];
      encoder.beginRenderPass({ colorAttachments: [{ view, clearValue, loadOp: 'clear', storeOp: 'store' }] }).end();
    }
    device.queue.submit([encoder.finish()]);
    return texture;
  }
}
