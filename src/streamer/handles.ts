import type { Backend, Color, ViewDimension } from '../backends/backend.ts';
import type { TextureSettings } from '../model/groups.ts';
import type { MipFilter, SlotKind } from '../model/material.ts';
import { isStoredPlainly } from '../model/source.ts';
import type { StreamType, TextureRecord } from '../model/texture-record.ts';
import type { AddressMode, TextureTiles } from '../model/tiles.ts';
import { estimatedError } from '../policy/demand/visible-error.ts';
import type { Loop } from '../policy/loop.ts';

export interface TextureOptions extends Partial<TextureSettings> {
  /** Default: the source's name. */
  name?: string;
  /** What shaders read until the tail has arrived, from 0 to 1. Default: mid grey. */
  placeholder?: Color;
  /** What they read if it never does. Default: magenta. */
  errorPlaceholder?: Color;
  /** Of `view`. `2d` shows the first layer. Default: `2d`. */
  dimension?: ViewDimension;
}

/** A texture in a streamer. Level 0 is the finest, and all levels count from it, whatever is resident. */
export interface StreamedTexture {
  readonly name: string;
  /** Of level 0. Like `levelCount`, 0 until the source has opened. */
  readonly width: number;
  readonly height: number;
  readonly levelCount: number;
  /** The resident levels, or a placeholder. Replaced during `update`, whenever residency changes. */
  readonly gpuTexture: GPUTexture;
  readonly view: GPUTextureView;
  /** Rises each time that `gpuTexture` and `view` are replaced. */
  readonly version: number;
  /** The finest level that the picture could use. */
  readonly wantedLevel: number;
  /** Sampled levels that `tolerance` leaves out of `wantedLevel`. */
  readonly leftOutLevels: number;
  /** The root-mean-square error that its missing levels cause on its own pixels, in steps of 1/255. An estimate. */
  readonly estimatedError: number;
  /** The finest level that the budget allows. */
  readonly grantedLevel: number;
  /** The finest level on the GPU; `levelCount` while there is none. */
  readonly residentLevel: number;
  /** The finest level that shaders sample. A fraction during a fade. */
  readonly shownLevel: number;
  /** The fade, for a sampler with `mipmapFilter: 'linear'`: shown less resident, in steps of 1/32. Mostly 0. */
  readonly lodMinClamp: number;
  /** True if only `mipstreamSample` reads it rightly: it has a swizzle, a reversed axis or a bias. Known once it is open. */
  readonly needsSamplingCode: boolean;
  /** What decided `wantedLevel`. */
  readonly streamType: StreamType;
  /** The minimum LOD that feedback sees now; Infinity if it sees none. */
  readonly sampledLod: number;
  /** The minimum that it has ever seen. */
  readonly finestSampledLod: number;
  /** What the estimator makes it; Infinity if no provider knows the texture. */
  readonly estimatedLod: number;
  readonly settings: Readonly<TextureSettings>;
  /** The global, the group's and its own, together. */
  readonly lodBias: number;
  /** Set while it is held in part, with the option `tiles`. The levels above are then those of its whole levels. */
  readonly tiles: TextureTiles | undefined;
  /** Of its whole levels on the GPU now. */
  readonly bytes: number;
  /** Set while the texture has failed. It names the texture and the cause. */
  readonly error: string | undefined;
  /** What it takes on the GPU to hold `level` and the tail. */
  bytesFrom(level: number): number;
}

/** One texture of a material, and how the shader samples it. */
export interface MaterialSlot {
  texture: StreamedTexture;
  /** That of the sampler. Default: 1. */
  maxAnisotropy?: number;
  /** How levels are chosen. Give the sampler itself `mipmapFilter: 'linear'`, which the fade needs. Default: `linear`. */
  mipFilter?: MipFilter;
  /** What the shader reads from it, which sets how much its blur shows. Default: `normal` for a normal map, else `color`. */
  kind?: SlotKind | readonly SlotKind[];
  /** How the shader scales what it reads: a normal map's scale, or the square root of a colour's factor. Default: 1. */
  strength?: number;
  /** True where every value counts, as with `nearest` filtering or IDs. `compress` and `tolerance` then leave it alone. */
  lossless?: boolean;
  /** Multiplies the worth of the texture's levels, and their squared error against `tolerance`. Default: 1. */
  weight?: number;
  /** Those of the sampler. Without both, the texture is never held in tiles. */
  addressModeU?: AddressMode;
  addressModeV?: AddressMode;
  /** For the estimator: 0 or 1. Default: 0. */
  uvSet?: number;
  /** For the estimator: how much the shader scales the UVs; the geometric mean, if u and v differ. Default: 1. */
  uvScale?: number;
}

export interface MaterialOptions {
  name?: string;
  /** A slot's index here is the one that the shader passes to `mipstreamSample`. Gaps are allowed. At most 24. */
  slots: readonly (MaterialSlot | undefined)[];
  /** False if its shader writes no feedback, so that the estimator must speak for it. Default: true. */
  reportsFeedback?: boolean;
  /** glTF's factors. Normal and roughness maps show more on a glossy metal. Default: 1 with such a slot, else 0.5 and 0. */
  roughness?: number;
  metalness?: number;
}

export interface StreamedMaterial {
  /** What the shader passes to `mipstreamBegin`, and a provider's index into its factors. */
  readonly id: number;
  /** Rises whenever the view of one of its textures is replaced: time to rebuild its bind group. */
  readonly version: number;
}

/** Fine enough not to be seen, and few enough for a sampler each. */
const CLAMP_STEPS = 32;
const GREY: Color = [0.5, 0.5, 0.5, 1];
const MAGENTA: Color = [1, 0, 1, 1];

/** @internal */
export class TextureHandle implements StreamedTexture {
  gpuTexture!: GPUTexture;
  view!: GPUTextureView;
  version = 0;

  constructor(
    readonly record: TextureRecord,
    private readonly options: TextureOptions,
    readonly loop: Loop,
  ) {}

  get name(): string {
    return this.record.name;
  }
  get width(): number {
    return this.record.ladder.chain.width;
  }
  get height(): number {
    return this.record.ladder.chain.height;
  }
  get levelCount(): number {
    return this.record.ladder.none;
  }
  get wantedLevel(): number {
    return this.record.wanted;
  }
  get leftOutLevels(): number {
    return this.record.leftOut;
  }
  get estimatedError(): number {
    const { record } = this;
    return record.claim === 'prefetch' ? 0 : estimatedError(record, Math.min(record.resident, record.ladder.tail));
  }
  get grantedLevel(): number {
    return this.record.granted;
  }
  get residentLevel(): number {
    return this.record.resident;
  }
  get shownLevel(): number {
    return this.record.shown;
  }
  get lodMinClamp(): number {
    return Math.round((this.record.shown - this.record.resident) * CLAMP_STEPS) / CLAMP_STEPS;
  }
  get needsSamplingCode(): boolean {
    const { shape, lodBias } = this.record;
    return lodBias !== 0 || (shape !== undefined && !isStoredPlainly(shape));
  }
  get streamType(): StreamType {
    return this.record.streamType;
  }
  get sampledLod(): number {
    return this.loop.views.finest(({ sightings }) => sightings.lod(this.record.id));
  }
  get finestSampledLod(): number {
    return this.record.finestSampledLod;
  }
  get estimatedLod(): number {
    return this.loop.views.finest(({ estimator }) => estimator.around.values[this.record.id]) + this.record.lodBias;
  }
  get settings(): TextureSettings {
    return this.record.settings;
  }
  get lodBias(): number {
    return this.record.lodBias;
  }
  get tiles(): TextureTiles | undefined {
    return this.record.tiles;
  }
  get bytes(): number {
    return this.record.allocation?.bytes ?? 0;
  }
  get error(): string | undefined {
    return this.record.error;
  }

  bytesFrom(level: number): number {
    const { ladder } = this.record;
    return ladder.bytes[ladder.holding(Math.floor(Math.min(level, ladder.tail)))];
  }

  /** Points the handle at what is resident. Returns whether that is another GPU texture than before. */
  rebind(backend: Backend): boolean {
    const { dimension = '2d', placeholder = GREY, errorPlaceholder = MAGENTA } = this.options;
    const texture = backend.textureOf(
      this.record,
      this.error ? errorPlaceholder : placeholder,
      dimension,
    ) as GPUTexture;
    if (texture === this.gpuTexture) return false;
    this.gpuTexture = texture;
    this.view = backend.viewOf(texture, dimension) as GPUTextureView;
    this.version++;
    for (const material of this.record.materials) material.version++;
    return true;
  }
}
