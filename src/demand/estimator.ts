import type { TextureState } from '../mips/texture-state.ts';
import type { Viewpoint } from './view.ts';

/** UV sets that the estimator tells apart. Feedback has no such limit. */
export const UV_SETS = 2;

/**
 * For each UV set, then each `StreamedMaterial.id`: the fewest UV units that one pixel spans on any surface with
 * that material. Every entry starts each frame as Infinity, and providers only ever lower it.
 */
export type MaterialFactors = readonly Float32Array[];

/** Tells the estimator how large materials appear. One for each kind of thing that a renderer draws. */
export interface DemandProvider {
  estimate(viewpoint: Viewpoint, factors: MaterialFactors): void;
}

/** One slot of one material, as the estimator sees it. */
export interface TextureUse {
  texture: TextureState;
  materialId: number;
  uvSet: number;
  /** Texture coordinates per mesh UV unit: the scale of the slot's transform. */
  uvScale: number;
  /** False for a sampler that reads level 0 at every distance. */
  mipmapped: boolean;
  reportsFeedback: boolean;
}

/** Reduces the providers' factors to an LOD per texture. Allocates only when the set of uses changes. */
export class Estimator {
  readonly providers: DemandProvider[] = [];
  /** Per texture id, before any bias; Infinity where no provider knows the texture. */
  readonly lods: Float32Array;
  /** Like `lods`, from only the materials that do not report feedback. */
  readonly unreportedLods: Float32Array;
  /** The mean change of the textures' levels in the last run. A large one betrays a teleport. */
  meanChange = 0;

  private readonly allFactors: Float32Array;
  private readonly factors: Float32Array[];
  private readonly texelsPerPixel: Float32Array;
  private readonly unreportedTexelsPerPixel: Float32Array;
  private materialEnd = 0;
  private useFactor = new Uint32Array(0);
  private useTexture = new Uint32Array(0);
  private useTexels = new Float32Array(0);
  private useReports = new Uint8Array(0);

  constructor(
    maxTextures: number,
    private readonly maxMaterials: number,
  ) {
    const unknown = (): Float32Array => new Float32Array(maxTextures).fill(Number.POSITIVE_INFINITY);
    this.lods = unknown();
    this.unreportedLods = unknown();
    this.texelsPerPixel = unknown();
    this.unreportedTexelsPerPixel = unknown();
    this.allFactors = new Float32Array(maxMaterials * UV_SETS);
    this.factors = Array.from({ length: UV_SETS }, (_, set) =>
      this.allFactors.subarray(set * maxMaterials, (set + 1) * maxMaterials),
    );
  }

  /** Call when materials come or go, and when a texture's size becomes known. */
  setUses(uses: readonly TextureUse[]): void {
    this.materialEnd = uses.reduce((end, use) => Math.max(end, use.materialId + 1), 0);
    this.useFactor = Uint32Array.from(uses, (use) => use.uvSet * this.maxMaterials + use.materialId);
    this.useTexture = Uint32Array.from(uses, (use) => use.texture.id);
    this.useReports = Uint8Array.from(uses, (use) => Number(use.reportsFeedback));
    this.useTexels = Float32Array.from(uses, ({ texture, uvScale, mipmapped }) =>
      mipmapped ? Math.sqrt(texture.ladder.chain.width * texture.ladder.chain.height) * uvScale : 0,
    );
  }

  run(textures: readonly TextureState[], viewpoints: readonly Viewpoint[]): void {
    const { allFactors, texelsPerPixel, unreportedTexelsPerPixel, useFactor, useTexture, useTexels, useReports } = this;
    for (const factors of this.factors) factors.fill(Number.POSITIVE_INFINITY, 0, this.materialEnd);
    for (const viewpoint of viewpoints) {
      for (const provider of this.providers) provider.estimate(viewpoint, this.factors);
    }

    for (let use = 0; use < useFactor.length; use++) {
      // A NaN, from a provider or from Infinity times 0, loses both comparisons.
      const texels = allFactors[useFactor[use]] * useTexels[use];
      const id = useTexture[use];
      if (texels < texelsPerPixel[id]) texelsPerPixel[id] = texels;
      if (useReports[use] === 0 && texels < unreportedTexelsPerPixel[id]) unreportedTexelsPerPixel[id] = texels;
    }

    let change = 0;
    for (const { id, ladder } of textures) {
      const lod = toLod(texelsPerPixel[id]);
      change += Math.abs(clamp(lod, ladder.tail) - clamp(this.lods[id], ladder.tail));
      this.lods[id] = lod;
      this.unreportedLods[id] = toLod(unreportedTexelsPerPixel[id]);
      texelsPerPixel[id] = Number.POSITIVE_INFINITY;
      unreportedTexelsPerPixel[id] = Number.POSITIVE_INFINITY;
    }
    this.meanChange = change / Math.max(1, textures.length);
  }
}

/** Stops at 16 times magnified, where the camera is all but inside the bounds. */
function toLod(texelsPerPixel: number): number {
  return texelsPerPixel === Number.POSITIVE_INFINITY ? texelsPerPixel : Math.log2(Math.max(texelsPerPixel, 1 / 16));
}

function clamp(lod: number, tail: number): number {
  return Math.min(Math.max(lod, 0), tail);
}
