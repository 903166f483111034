import { type Texture, UVMapping } from 'three';
import type { SamplerState } from '../../tap/views/stand-in.ts';
import { ContentChanges } from '../common/maps/adopted-files.ts';
import { type EngineMap, type MapBinding, releaseAll } from '../common/maps/map-binding.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import type { Upload } from '../common/maps/map-source.ts';
import { uploadOf } from './map-settings.ts';
import { isSingleLevel, samplerOf } from './sampling.ts';

/** What stands behind one of the app's own textures in one renderer. The texture itself stays as it is. */
export class AdoptedMap implements EngineMap {
  readonly bindings = new Set<MapBinding>();
  readonly changes = new ContentChanges();
  streams = true;
  /** Three has been given its stand-in. */
  isSetUp = false;
  upload!: Upload;
  private isDroppingDerived = false;

  constructor(
    readonly texture: Texture,
    public file: MapFile,
    private readonly onEnd: () => void,
  ) {
    texture.addEventListener('dispose', this.onDispose);
  }

  get sampler(): SamplerState {
    return samplerOf(this.texture);
  }

  /** As three does, it takes up the texture's settings only at an upload. Three flips no blocks, and multiplies no arrays. */
  takeSettings(areArrays: boolean, isWebGl: boolean): void {
    const upload = uploadOf(this.texture, false);
    this.upload = areArrays ? { ...upload, premultiplyAlpha: false } : upload;
    if ('isCompressedTexture' in this.texture) this.upload.flipY = false;
    // WebGL uploads a bitmap as it is.
    if (isWebGl && this.texture.image instanceof ImageBitmap)
      this.upload = { ...upload, flipY: false, premultiplyAlpha: false };
  }

  isSingleLevel(hasOwnLevels: boolean): boolean {
    return isSingleLevel(this.texture, hasOwnLevels);
  }

  opened(): void {}

  /** Three drops the cube that it has made from a panorama only when it hears that the panorama is disposed of. */
  sharpened(): void {
    const { texture } = this;
    texture.needsPMREMUpdate = true;
    if (texture.mapping === UVMapping) return;
    this.isDroppingDerived = true;
    texture.dispatchEvent({ type: 'dispose' });
    this.isDroppingDerived = this.isSetUp = false;
  }

  end(): void {
    this.streams = false;
    this.texture.removeEventListener('dispose', this.onDispose);
    releaseAll(this);
    this.onEnd();
  }

  private readonly onDispose = (): void => {
    if (!this.isDroppingDerived) this.end();
  };
}
