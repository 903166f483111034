import type { StreamedTexture, TextureOptions, TextureSource, TextureStreamer } from 'mipstream';
import { ExternalTexture, type Material, type Texture } from 'three/webgpu';

/** One streamed texture, and the three.js textures that show it, each with a sampler and a transform of its own. */
export class SharedImage {
  /** Undefined once all of its maps have been disposed of. Using one again brings it back, as three does. */
  texture: StreamedTexture | undefined;
  private readonly maps = new Set<StreamedMap>();

  constructor(
    readonly streamer: TextureStreamer,
    /** Those of the streamer that hold a texture now. */
    private readonly live: Map<StreamedTexture, SharedImage>,
    private readonly createSource: () => TextureSource,
    private readonly options: TextureOptions,
  ) {}

  acquire(map: StreamedMap): StreamedTexture {
    if (!this.texture) {
      this.texture = this.streamer.addTexture(this.createSource(), this.options);
      this.live.set(this.texture, this);
    }
    this.maps.add(map);
    map.show(this.texture);
    return this.texture;
  }

  release(map: StreamedMap): void {
    const { texture } = this;
    if (!this.maps.delete(map) || !texture) return;
    // It may be drawn again before the next update, so it must not be left with a texture that a resize destroys.
    map.show(undefined);
    if (this.maps.size > 0) return;
    this.streamer.removeTexture(texture);
    this.live.delete(texture);
    this.texture = undefined;
  }

  refresh(): void {
    for (const map of this.maps) map.show(this.texture);
  }

  releaseAll(): void {
    for (const map of [...this.maps]) this.release(map);
  }
}

/** A three.js texture whose GPU texture is the streamer's. It is used, cloned and disposed of like any other. */
export class StreamedMap extends ExternalTexture {
  shared: SharedImage | undefined;
  /** Shown while it holds no streamed texture. */
  blank: GPUTexture | null = null;

  /** Makes three take the texture's current GPU texture. */
  show(texture: StreamedTexture | undefined): void {
    const gpuTexture = texture?.gpuTexture ?? this.blank;
    if (gpuTexture === this.sourceTexture) return;
    this.sourceTexture = gpuTexture;
    this.image = { width: texture?.width || 1, height: texture?.height || 1 } as never;
    this.rebind();
  }

  /** There is nothing to upload, and three would throw. But a sampler that has changed must be taken up. */
  override set needsUpdate(value: boolean) {
    if (value) this.rebind();
  }

  override copy(source: Texture): this {
    super.copy(source as never);
    if (source instanceof StreamedMap) {
      this.blank = source.blank;
      this.shared = source.shared;
      if (this.shared?.texture) this.shared.acquire(this);
    }
    return this;
  }

  override dispose(): void {
    this.shared?.release(this);
    super.dispose();
  }

  /** Disposal is what makes three drop its bind groups, those of culled meshes too. */
  private rebind(): void {
    super.dispose();
    Object.assign(this, { version: this.version + 1 });
  }
}

/** The material's streamed maps, by property. */
export function streamedMapsOf(material: Material): [name: string, map: StreamedMap][] {
  return Object.entries(material).filter((entry): entry is [string, StreamedMap] => entry[1] instanceof StreamedMap);
}
