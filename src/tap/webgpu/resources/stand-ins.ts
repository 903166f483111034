import type { StreamedTexture } from 'mipstream';
import type { BoundMap, StandIn } from '../../views/stand-in.ts';
import { FADE_STEPS } from './samplers.ts';

/** A view of a stand-in. Its levels count from the finest of the full texture. */
export interface StandInView {
  readonly standIn: GpuStandIn;
  readonly dimension: GPUTextureViewDimension | undefined;
  readonly firstLevel: number;
  /** Infinity if it goes on to the coarsest, however many there turn out to be. */
  readonly levelCount: number;
}

/** What the stand-ins of one device have in common. */
export class StandIns {
  /** Rises with every change of any stand-in. */
  stamp = 0;
  /** Rises with the `generation` of any. */
  generation = 0;
  /** Counts the calls of `lookAgain`. */
  looks = 0;
  readonly ofTextures = new WeakMap<object, GpuStandIn>();
  readonly ofViews = new WeakMap<object, StandInView>();
  /** Shown by a stand-in with no map. */
  readonly blank: GPUTexture;

  constructor(readonly device: GPUDevice) {
    const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
    this.blank = device.createTexture({ label: 'mipstream/blank', size: [1, 1], format: 'rgba8unorm', usage });
    device.queue.writeTexture({ texture: this.blank }, Uint8Array.of(128, 128, 128, 255), {}, [1, 1]);
  }

  lookAgain(): void {
    this.looks++;
    this.generation++;
    this.stamp++;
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
      mipLevelCount: { get: () => this.streamed?.levelCount || 1 },
      format: { get: () => this.real.format },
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
    const fade = streamed ? Math.round((streamed.shownLevel - streamed.residentLevel) * FADE_STEPS) / FADE_STEPS : 0;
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
  realViewOf({ dimension, firstLevel, levelCount }: StandInView, skipped: number): GPUTextureView {
    const { real } = this;
    const start = firstLevel - (this.streamed?.residentLevel ?? 0);
    const baseMipLevel = Math.min(Math.max(start, skipped), real.mipLevelCount - 1);
    const end = this.isSingleLevel ? 0 : Math.min(start + levelCount, real.mipLevelCount);
    const mipLevelCount = Math.max(end - baseMipLevel, 1);
    const key = `${dimension}/${baseMipLevel}/${mipLevelCount}`;
    const view =
      this.realViews.get(key) ?? real.createView({ dimension: dimension ?? '2d', baseMipLevel, mipLevelCount });
    this.realViews.set(key, view);
    return view;
  }

  private createView({ dimension, baseMipLevel = 0, mipLevelCount }: GPUTextureViewDescriptor = {}): GPUTextureView {
    const isLimited = mipLevelCount !== undefined && baseMipLevel + mipLevelCount < this.texture.mipLevelCount;
    const levelCount = isLimited ? mipLevelCount : Number.POSITIVE_INFINITY;
    const view = this.all.blank.createView({ dimension });
    this.all.ofViews.set(view, { standIn: this, dimension, firstLevel: baseMipLevel, levelCount });
    return view;
  }
}
