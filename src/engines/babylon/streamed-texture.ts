import type { Engine } from '@babylonjs/core/Engines/engine.js';
import type { WebGPUEngine } from '@babylonjs/core/Engines/webgpuEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import type { InternalTexture } from '@babylonjs/core/Materials/Textures/internalTexture.js';
import type { FileMap, MapWrapper } from '../common/maps/file-map.ts';
import { swapStorage } from './internals.ts';

/** Babylon's numbers for RGBA, and for bytes and half floats. */
export const RGBA = 5;
export const BYTES = 0;
const HALF_FLOATS = 2;

const wrappers = new WeakMap<InternalTexture, StreamedInternal>();

export function mapOf(texture: BaseTexture | null | undefined): FileMap | undefined {
  return StreamedInternal.of(texture?.getInternalTexture())?.map;
}

/** Shows a map's stand-in in one of Babylon's internal textures, which its `Texture` objects share as they always do. */
export class StreamedInternal implements MapWrapper {
  makeOrdinary: (() => void) | undefined;
  /** For now, the texture has an ordinary copy in the stand-in's place. */
  isLent = false;

  static of(internal: InternalTexture | null | undefined): StreamedInternal | undefined {
    return internal ? wrappers.get(internal) : undefined;
  }

  constructor(
    private readonly internal: InternalTexture,
    readonly map: FileMap,
  ) {
    wrappers.set(internal, this);
    map.wrapper = this;
    // After a device loss, Babylon would load its URL again.
    internal.onRebuildCallback = () => ({ proxy: this.createProxy(), isReady: true, isAsync: false });
    this.follow();
  }

  follow(): void {
    if (this.isLent) return;
    const { internal } = this;
    const proxy = this.createProxy();
    const { width, height, depth, isCube, is2DArray } = proxy;
    const type = this.map.shape?.format.endsWith('float') ? HALF_FLOATS : BYTES;
    Object.assign(internal, { width, height, baseWidth: width, baseHeight: height, depth, isCube, is2DArray });
    Object.assign(internal, { format: RGBA, type });
    swapStorage(proxy, internal);
  }

  end(): void {
    wrappers.delete(this.internal);
    this.internal.onRebuildCallback = null;
    this.map.dispose();
  }

  private createProxy(): InternalTexture {
    const { internal, map } = this;
    const { layers = 1, hints } = map.shape ?? {};
    const isCube = layers === 6 && hints?.isCube === true;
    const is2DArray = layers > 1 && !isCube;
    const engine = internal.getEngine();
    const proxy = engine.isWebGPU
      ? (engine as WebGPUEngine).wrapWebGPUTexture(map.standIn as GPUTexture)
      : (engine as Engine).wrapWebGLTexture(map.standIn);
    const { width = 1, height = 1 } = map.shape ?? {};
    // Its view has every level only with `generateMipMaps`.
    return Object.assign(proxy, {
      width,
      height,
      isCube,
      is2DArray,
      depth: is2DArray ? layers : 1,
      generateMipMaps: true,
    });
  }
}
