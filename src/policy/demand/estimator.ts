import { UV_SETS } from '../../model/material.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import type { Viewpoint } from './view.ts';

/** An estimate is worked out anew once its texels per pixel have changed by this factor: 0.04 of a level. */
const NOTICED_FACTOR = 1.03;
/** Estimates stop at 16 times magnified, where the camera is all but inside the bounds. */
const LEAST_TEXELS = 1 / 16;

/**
 * For each UV set, then each `StreamedMaterial.id`: the fewest UV units that one pixel spans on any surface with
 * that material. Every entry starts each frame as Infinity, and providers only ever lower it.
 */
export type MaterialFactors = readonly Float32Array[];

/** Tells the estimator how large materials appear. One for each kind of thing that a renderer draws. */
export interface DemandProvider {
  estimate(viewpoint: Viewpoint, factors: MaterialFactors): void;
  /** Like `estimate`, for what must stream even where feedback does not see it. Called once per update. */
  estimateBoosted?(viewpoint: Viewpoint, factors: MaterialFactors): void;
  /** Makes its stream type `dynamic` rather than `static`. */
  readonly dynamic?: boolean;
  /** Its instances, for the statistics. */
  readonly count?: number;
  /** Its instances with one material, for the console. */
  countUsing?(materialId: number): number;
  /** Called when the provider is removed, or the streamer destroyed. */
  close?(): void;
}

/** One slot of one material, as the estimator sees it. */
export interface TextureUse {
  texture: TextureRecord;
  materialId: number;
  uvSet: number;
  /** Texture coordinates per mesh UV unit: the scale of the slot's transform. */
  uvScale: number;
  /** False for a sampler that reads level 0 at every distance. */
  mipmapped: boolean;
  reportsFeedback: boolean;
}

/** One set of factors, and the fewest texels per pixel that they give each texture id. */
class Channel {
  readonly all: Float32Array;
  readonly factors: Float32Array[];
  readonly texels: Float32Array;

  constructor(maxTextures: number, maxMaterials: number) {
    this.all = new Float32Array(maxMaterials * UV_SETS).fill(Number.POSITIVE_INFINITY);
    this.factors = Array.from({ length: UV_SETS }, (_, set) =>
      this.all.subarray(set * maxMaterials, (set + 1) * maxMaterials),
    );
    this.texels = new Float32Array(maxTextures).fill(Number.POSITIVE_INFINITY);
  }

  clearFactors(materialEnd: number): void {
    // V8 would box Number.POSITIVE_INFINITY anew for each call.
    for (let set = 0; set < UV_SETS; set++) this.factors[set].fill(Infinity, 0, materialEnd);
  }
}

/** Reduces the providers' factors to an LOD per texture. Allocates only when the set of uses changes. */
export class Estimator {
  readonly providers: DemandProvider[] = [];
  /** Per texture id, before any bias; Infinity where no provider knows the texture. */
  readonly lods: Float32Array;
  /** Like `lods`, for what feedback cannot see: other views, boosted instances, materials that do not report. */
  readonly unreportedLods: Float32Array;
  /** Set for each texture whose estimates have changed. The reader clears it. */
  readonly changed: Uint8Array;
  /** The mean change of the textures' levels in the last run. A large one betrays a teleport. */
  meanChange = 0;

  private readonly still: Channel;
  private readonly moving: Channel;
  private readonly unreported: Channel;
  /** What `lods` and `unreportedLods` were worked out from. */
  private readonly noticedTexels: Float32Array;
  private readonly noticedUnreported: Float32Array;
  private readonly tails: Uint8Array;
  private textureCount = 1;
  private materialEnd = 0;
  private textureEnd = 0;
  private useFactor = new Uint32Array(0);
  private useTexture = new Uint32Array(0);
  private useTexels = new Float32Array(0);
  private useReports = new Uint8Array(0);

  constructor(
    maxTextures: number,
    private readonly maxMaterials: number,
  ) {
    this.lods = new Float32Array(maxTextures).fill(Number.POSITIVE_INFINITY);
    this.unreportedLods = this.lods.slice();
    this.noticedTexels = this.lods.slice();
    this.noticedUnreported = this.lods.slice();
    this.changed = new Uint8Array(maxTextures);
    this.tails = new Uint8Array(maxTextures);
    [this.still, this.moving, this.unreported] = [0, 1, 2].map(() => new Channel(maxTextures, maxMaterials));
  }

  /** Call when materials come or go, and when a texture's size becomes known. */
  setUses(uses: readonly TextureUse[]): void {
    for (const { materialId, texture } of uses) {
      this.materialEnd = Math.max(this.materialEnd, materialId + 1);
      this.textureEnd = Math.max(this.textureEnd, texture.id + 1);
      this.tails[texture.id] = texture.ladder.tail;
    }
    this.textureCount = Math.max(1, new Set(uses.map((use) => use.texture)).size);
    this.useFactor = Uint32Array.from(uses, (use) => use.uvSet * this.maxMaterials + use.materialId);
    this.useTexture = Uint32Array.from(uses, (use) => use.texture.id);
    this.useReports = Uint8Array.from(uses, (use) => Number(use.reportsFeedback));
    this.useTexels = Float32Array.from(uses, texelsPerUv);
  }

  /** What lasts for one frame, boosts and other views, is dropped only with `isNewFrame`. */
  run(viewpoint: Viewpoint, others: readonly Viewpoint[], isNewFrame: boolean): void {
    const { still, moving, unreported, providers } = this;
    still.clearFactors(this.materialEnd);
    moving.clearFactors(this.materialEnd);
    if (isNewFrame) unreported.clearFactors(this.materialEnd);
    for (let index = 0; index < providers.length; index++) {
      const provider = providers[index];
      provider.estimate(viewpoint, provider.dynamic ? moving.factors : still.factors);
      provider.estimateBoosted?.(viewpoint, unreported.factors);
      for (let other = 0; other < others.length; other++) provider.estimate(others[other], unreported.factors);
    }
    this.reduceToTextures();
    this.updateLods();
  }

  /** Whether a dynamic provider gave the texture's finest estimate. */
  isDynamic(id: number): boolean {
    return this.moving.texels[id] < this.still.texels[id];
  }

  /** The static and the dynamic estimate of one use alone. */
  lodsOf(use: TextureUse): number[] {
    return [this.still, this.moving].map(({ factors }) => {
      const factor = factors[use.uvSet][use.materialId];
      return Number.isFinite(factor) ? toLod(factor * texelsPerUv(use)) : factor;
    });
  }

  private updateLods(): void {
    const { lods, unreportedLods, noticedTexels, noticedUnreported, changed, tails, textureEnd } = this;
    const stillTexels = this.still.texels;
    const movingTexels = this.moving.texels;
    const unreportedTexels = this.unreported.texels;
    let change = 0;
    for (let id = 0; id < textureEnd; id++) {
      const texels = Math.min(movingTexels[id], stillTexels[id]);
      if (!differ(texels, noticedTexels[id]) && !differ(unreportedTexels[id], noticedUnreported[id])) continue;
      const lod = toLod(texels);
      change += Math.abs(clamp(lod, tails[id]) - clamp(lods[id], tails[id]));
      lods[id] = lod;
      unreportedLods[id] = toLod(unreportedTexels[id]);
      noticedTexels[id] = texels;
      noticedUnreported[id] = unreportedTexels[id];
      changed[id] = 1;
    }
    this.meanChange = change / this.textureCount;
  }

  private reduceToTextures(): void {
    const { useFactor, useTexture, useTexels, useReports, textureEnd } = this;
    const stillTexels = this.still.texels.fill(Infinity, 0, textureEnd);
    const movingTexels = this.moving.texels.fill(Infinity, 0, textureEnd);
    const unreportedTexels = this.unreported.texels.fill(Infinity, 0, textureEnd);
    for (let use = 0; use < useFactor.length; use++) {
      const id = useTexture[use];
      // A NaN, from a provider or from Infinity times 0, loses every comparison.
      const fromStill = this.still.all[useFactor[use]] * useTexels[use];
      const fromMoving = this.moving.all[useFactor[use]] * useTexels[use];
      const fromUnreported = this.unreported.all[useFactor[use]] * useTexels[use];
      if (fromStill < stillTexels[id]) stillTexels[id] = fromStill;
      if (fromMoving < movingTexels[id]) movingTexels[id] = fromMoving;
      if (fromUnreported < unreportedTexels[id]) unreportedTexels[id] = fromUnreported;
      if (useReports[use] === 1) continue;
      if (fromStill < unreportedTexels[id]) unreportedTexels[id] = fromStill;
      if (fromMoving < unreportedTexels[id]) unreportedTexels[id] = fromMoving;
    }
  }
}

function texelsPerUv({ texture: { ladder }, uvScale, mipmapped }: TextureUse): number {
  return mipmapped ? Math.sqrt(ladder.chain.width * ladder.chain.height) * uvScale : 0;
}

function differ(a: number, b: number): boolean {
  return a > b * NOTICED_FACTOR || b > a * NOTICED_FACTOR;
}

function toLod(texelsPerPixel: number): number {
  return texelsPerPixel === Number.POSITIVE_INFINITY
    ? texelsPerPixel
    : Math.log2(Math.max(texelsPerPixel, LEAST_TEXELS));
}

function clamp(lod: number, tail: number): number {
  return Math.min(Math.max(lod, 0), tail);
}
