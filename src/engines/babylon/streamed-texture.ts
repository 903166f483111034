import type { WebGPUEngine } from '@babylonjs/core/Engines/webgpuEngine.js';
import { Texture } from '@babylonjs/core/Materials/Textures/texture.js';
import { SerializationHelper } from '@babylonjs/core/Misc/decorators.serialization.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { FileMap, MapWrapper } from '../common/maps/file-map.ts';

/** A Babylon.js texture that wraps a map's stand-in. It is used, cloned and disposed of like any other. */
export class StreamedTexture extends Texture implements MapWrapper {
  /** Undefined once it has been disposed of, or given another URL. */
  map: FileMap | undefined;
  private hasFlippedUvs = false;

  constructor(map: FileMap, scene: Scene, samplingMode: number) {
    const internalTexture = (scene.getEngine() as WebGPUEngine).wrapWebGPUTexture(map.standIn as GPUTexture);
    internalTexture.samplingMode = samplingMode;
    internalTexture.useMipMaps = map.hasMipmaps;
    super(null, scene, { internalTexture, samplingMode, noMipmap: !map.hasMipmaps, invertY: map.upload.flipY });
    this.map = map;
    map.wrapper = this;
    // The GPU undoes the curve of an sRGB format, so the shaders must not do so again.
    if (map.upload.srgb) this.gammaSpace = false;
    this.follow();
  }

  follow(): void {
    const internal = this.getInternalTexture();
    if (!this.map || !internal) return;
    const standIn = this.map.standIn as GPUTexture;
    const { width, height } = standIn;
    Object.assign(internal, { width, height, baseWidth: width, baseHeight: height });
    // The view has every level only with this, and at other times it would let Babylon draw into them.
    internal.generateMipMaps = true;
    (internal.getEngine() as WebGPUEngine).updateWrappedWebGPUTexture(internal, standIn);
    internal.generateMipMaps = false;
    if (!this.map.needsShaderFlip || this.hasFlippedUvs) return;
    // As Babylon itself does for compressed blocks, whose rows cannot be reversed.
    this.hasFlippedUvs = true;
    this.vScale *= -1;
    this.vOffset += 1;
  }

  override clone(): Texture {
    const { map } = this;
    const scene = this.getScene();
    if (!map || !scene) return super.clone();
    const copy = map.copy();
    copy.bind();
    return SerializationHelper.Clone(() => new StreamedTexture(copy, scene, this.samplingMode), this);
  }

  /** Babylon calls it to dispose of the texture, and to give it another URL. */
  override releaseInternalTexture(): void {
    this.map?.dispose();
    this.map = undefined;
    super.releaseInternalTexture();
  }

  override updateURL(...parts: Parameters<Texture['updateURL']>): void {
    this.releaseInternalTexture();
    super.updateURL(...parts);
  }
}
