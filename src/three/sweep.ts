import { Matrix4 } from 'three/webgpu';
import type { RenderObject } from './internals.ts';

export interface Targets {
  /** One for the opaque surfaces, one for their depth, and one for the see-through surfaces if there are any. */
  textures: GPUTexture[];
  views: GPUTextureView[];
}

/** What one view keeps from one slice of a sweep to the next. */
export class Sweep {
  /** The view and projection with which it began. */
  readonly camera = new Matrix4();
  readonly drawn = new Set<RenderObject>();
  isCleared = false;
  /** The share that has been drawn. */
  progress = 0;
  /** Those of the samples, which are kept, and those of an exact sweep, which are large. */
  readonly targets: (Targets | undefined)[] = [];

  release(which: number): void {
    for (const texture of this.targets[which]?.textures ?? []) texture.destroy();
    this.targets[which] = undefined;
  }

  destroy(): void {
    this.release(0);
    this.release(1);
  }
}
