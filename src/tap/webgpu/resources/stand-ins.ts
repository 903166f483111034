import type { StreamedTexture } from 'mipstream';
import { withSrgb } from '../../../model/mips/formats.ts';
import { type BoundMap, fadeOf, type StandIn } from '../../views/stand-in.ts';

const CUBE_FACES = 6;

/** `format` is not heeded. `decodesSrgb` needs a texture that `hasViewFormats`. */
export type StandInViewDescriptor = GPUTextureViewDescriptor & { swizzle?: string; decodesSrgb?: boolean };

/** A view of a stand-in. Its levels count from the finest of the full texture. */
export interface StandInView {
  readonly standIn: GpuStandIn;
  readonly dimension: GPUTextureViewDimension;
  readonly firstLayer: number;
  readonly layerCount: number | undefined;
  readonly firstLevel: number;
  /** Infinity if it goes on to the coarsest, however many there turn out to be. */
  readonly levelCount: number;
  readonly swizzle: string | undefined;
  readonly decodesSrgb: boolean | undefined;
}

/** What the stand-ins of one device have in common. */
export class StandIns {
  /** Rises with every change of any stand-in. */
  stamp = 0;
  /** Rises with the `generation` of any. */
  generation = 0;
  /** Rises when any texture's tiles are bound in another way. */
  tileChanges = 0;
  /** Counts the calls of `lookAgain`. */
  looks = 0;
  readonly ofTextures = new WeakMap<object, GpuStandIn>();
  readonly ofViews = new WeakMap<object, StandInView>();
  /** Shown by a stand-in with no map. */
  readonly blank: GPUTexture;
  private blankCube: GPUTexture | undefined;

  constructor(readonly device: GPUDevice) {
    this.blank = this.createBlank(1);
  }

  blankView(dimension: GPUTextureViewDimension, label?: string): GPUTextureView {
    if (!dimension.startsWith('cube')) return this.blank.createView({ dimension, label });
    this.blankCube ??= this.createBlank(CUBE_FACES);
    return this.blankCube.createView({ dimension, label });
  }

  lookAgain(): void {
    this.looks++;
    this.generation++;
    this.stamp++;
  }

  private createBlank(layers: number): GPUTexture {
    const [size, usage] = [[1, 1, layers], GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST];
    const texture = this.device.createTexture({ label: 'mipstream/blank', size, format: 'rgba8unorm', usage });
    const grey = new Uint32Array(layers).fill(0xff808080);
    this.device.queue.writeTexture({ texture }, grey, { bytesPerRow: 4, rowsPerImage: 1 }, size);
    return texture;
  }
}

let standInCount = 0;

export class GpuStandIn implements StandIn {
  readonly id = standInCount++;
  readonly texture: GPUTexture;
  map: BoundMap | undefined;
  /** Rises when it shows another streamed texture or none, and when its texture has opened. */
  generation = 0;
  /** Rises with that, and when the GPU texture behind it is replaced. */
  version = 0;
  /** Rises with that, and with each step of its fade. */
  changes = 0;
  /** How far the shown level is from the finest resident one. */
  fade = 0;
  private streamed: StreamedTexture | undefined;
  private real: GPUTexture;
  private isSingleLevel = false;
  private levelCount = 0;
  private readonly realViews = new Map<string, GPUTextureView>();

  /** @param onMissing Called when it is bound with no map, and may give it one. */
  constructor(
    private readonly all: StandIns,
    private readonly onMissing: () => void,
  ) {
    const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_SRC;
    const texture = all.device.createTexture({
      label: 'mipstream/stand-in',
      size: [1, 1],
      format: 'rgba8unorm',
      usage,
    });
    texture.destroy();
    this.texture = Object.defineProperties(texture, {
      width: { get: () => this.streamed?.width || 1 },
      height: { get: () => this.streamed?.height || 1 },
      depthOrArrayLayers: { get: () => this.map?.layers ?? 1 },
      mipLevelCount: { get: () => this.streamed?.levelCount || 1 },
      format: { get: () => this.real.format, configurable: true },
      createView: { value: (descriptor?: GPUTextureViewDescriptor) => this.createView(descriptor), writable: true },
    });
    this.real = all.blank;
    all.ofTextures.set(texture, this);
  }

  /** Call as it is bound or copied from. */
  ask(): this {
    if (!this.map) this.onMissing();
    return this;
  }

  show(map: BoundMap | undefined): void {
    const streamed = map?.texture;
    const real = streamed?.gpuTexture ?? this.all.blank;
    const fade = fadeOf(streamed);
    const isSingleLevel = map?.isSingleLevel === true;
    const levelCount = streamed?.levelCount ?? 0;
    const hasOtherLevels = isSingleLevel !== this.isSingleLevel || levelCount !== this.levelCount;
    const isAnother = map !== this.map || streamed !== this.streamed || hasOtherLevels;
    if (!isAnother && real === this.real && fade === this.fade) return;
    this.generation += Number(isAnother);
    this.all.generation += Number(isAnother);
    if (isAnother || real !== this.real) {
      this.version++;
      this.realViews.clear();
    }
    Object.assign(this, { map, streamed, real, fade, isSingleLevel, levelCount });
    this.changes++;
    this.all.stamp++;
  }

  /** Those of the view's levels that are resident, or the nearest. `skipped` leaves out some of the finest as well. */
  realViewOf(given: StandInView, skipped: number): GPUTextureView {
    const { real } = this;
    const { dimension, firstLevel, levelCount, firstLayer, layerCount, swizzle } = given;
    if (real.depthOrArrayLayers < firstLayer + (layerCount ?? (dimension.startsWith('cube') ? CUBE_FACES : 1)))
      return this.viewOfTooFewLayers(dimension);
    const start = firstLevel - (this.streamed?.residentLevel ?? 0);
    const baseMipLevel = Math.min(Math.max(start, skipped), real.mipLevelCount - 1);
    const end = this.isSingleLevel ? 0 : Math.min(start + levelCount, real.mipLevelCount);
    const mipLevelCount = Math.max(end - baseMipLevel, 1);
    const format = this.formatFor(given);
    const key = `${dimension}/${baseMipLevel}/${mipLevelCount}/${firstLayer}/${layerCount}/${format}/${swizzle}`;
    const descriptor = {
      format,
      swizzle,
      dimension,
      baseMipLevel,
      mipLevelCount,
      baseArrayLayer: firstLayer,
      arrayLayerCount: layerCount,
    };
    const view = this.realViews.get(key) ?? real.createView(descriptor);
    this.realViews.set(key, view);
    return view;
  }

  private formatFor({ decodesSrgb }: StandInView): GPUTextureFormat | undefined {
    const { map, streamed, real } = this;
    if (decodesSrgb === undefined || !streamed || streamed.residentLevel >= streamed.levelCount) return undefined;
    const format = withSrgb(real.format, decodesSrgb);
    if (decodesSrgb && !format.endsWith('-srgb'))
      map?.owner.warn(`A view of ${streamed.name} does not get its format, since ${format} has no sRGB form.`);
    return format;
  }

  /** A placeholder has one layer, whatever the file has. */
  private viewOfTooFewLayers(dimension: GPUTextureViewDimension): GPUTextureView {
    const { map, streamed } = this;
    if (map && streamed && streamed.residentLevel < streamed.levelCount)
      map.owner.warn(`${streamed.name} shows grey, since a view of it asks for more layers than its ${map.layers}.`);
    return this.all.blankView(dimension);
  }

  private createView(descriptor: StandInViewDescriptor = {}): GPUTextureView {
    const { baseMipLevel: firstLevel = 0, mipLevelCount, baseArrayLayer: firstLayer = 0, arrayLayerCount } = descriptor;
    const { dimension = this.texture.depthOrArrayLayers > 1 ? '2d-array' : '2d' } = descriptor;
    const isLimited = mipLevelCount !== undefined && firstLevel + mipLevelCount < this.texture.mipLevelCount;
    const levelCount = isLimited ? mipLevelCount : Number.POSITIVE_INFINITY;
    const view = this.all.blankView(dimension, descriptor.label);
    this.all.ofViews.set(view, {
      standIn: this,
      dimension,
      firstLevel,
      levelCount,
      firstLayer,
      layerCount: arrayLayerCount,
      swizzle: descriptor.swizzle,
      decodesSrgb: descriptor.decodesSrgb,
    });
    return view;
  }
}
