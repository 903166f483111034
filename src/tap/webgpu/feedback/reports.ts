import shader from '../../../../shaders/tap.wgsl';
import { needsEveryValue } from '../../../gltf/lossless.ts';
import { rowsFor } from '../../../model/feedback-format.ts';
import type { MipFilter } from '../../../model/material.ts';
import type { SlotMaterial } from '../../views/materials.ts';
import { type Draw, limitsLevels, type Read } from '../passes/draws.ts';

const { MipstreamDraw: DRAW, MipstreamTap: TAP, MipstreamView: VIEW } = shader.structs;
const { constants } = shader;
/** From the filter that needs the finest level to the one that needs the coarsest. */
const MIP_FILTER_CODES: Record<MipFilter, number> = {
  none: constants.MIPSTREAM_MIPS_NONE,
  linear: constants.MIPSTREAM_MIPS_LINEAR,
  nearest: constants.MIPSTREAM_MIPS_NEAREST,
};

/** How one texture binding is sampled. */
export interface Sampling {
  maxAnisotropy: number;
  mipFilter: MipFilter;
  lossless: true | undefined;
}

/** With several samplers, or one that is not known, it is the most that any of them may need. */
export function samplingOf(draw: Draw, read: Read): Sampling {
  const { standIn, view } = read;
  const samplers = draw
    .samplersOf(read)
    .map((each) => each ?? ({ maxAnisotropy: 16, mipmapFilter: 'linear' } as const));
  const isPartial = standIn.backing?.isSingleLevel || view.firstLevel > 0 || Number.isFinite(view.levelCount);
  const blends = samplers.some(({ mipmapFilter }) => mipmapFilter === 'linear');
  return {
    maxAnisotropy: Math.min(Math.max(1, ...samplers.map(({ maxAnisotropy = 1 }) => Math.floor(maxAnisotropy))), 16),
    mipFilter:
      isPartial || samplers.some((each) => limitsLevels(each, standIn)) ? 'none' : blends ? 'linear' : 'nearest',
    lossless: draw.samplersOf(read).some((each) => each && isNearest(each)) || undefined,
  };
}

function isNearest({
  magFilter = 'nearest',
  minFilter = 'nearest',
  mipmapFilter = 'nearest',
}: GPUSamplerDescriptor): boolean {
  return needsEveryValue({ magFilter, minFilter, mipFilter: mipmapFilter });
}

/** The uniforms that say what a draw reports. All draws that sample the same textures in the same way share one. */
export class Report {
  /** Among the see-through surfaces of the sweep that is being drawn. */
  lane = 0;
  /** Holds it and the view's uniforms, for a pipeline that has a group to spare. */
  group: GPUBindGroup | undefined;
  private gpuBuffer: GPUBuffer | undefined;
  /** All that can change of what the buffer holds. */
  private written = '';

  constructor(
    private readonly device: GPUDevice,
    readonly material: SlotMaterial | undefined,
    private readonly taps: readonly (Sampling & { slot: number })[],
  ) {}

  /** Made on the first call. */
  buffer(): GPUBuffer {
    this.gpuBuffer ??= createUniforms(this.device, DRAW.size);
    return this.gpuBuffer;
  }

  upload(): void {
    const { material, taps, lane } = this;
    const textures = material?.backings.map(({ texture }) => texture) ?? [];
    let state = `${lane}`;
    for (const { width, lodBias } of textures) state += `/${width}/${lodBias}`;
    if (state === this.written) return;
    const floats = new Float32Array(DRAW.size / 4);
    const words = new Uint32Array(floats.buffer);
    words[DRAW.offsets.material / 4] = material?.streamed.id ?? 0;
    words[DRAW.offsets.rows / 4] = rowsFor(textures.length);
    words[DRAW.offsets.lane / 4] = lane;
    for (const [index, { slot, maxAnisotropy, mipFilter }] of taps.entries()) {
      const { width, height, lodBias } = textures[slot];
      const at = DRAW.offsets.taps + index * TAP.size;
      floats.set([width, height], (at + TAP.offsets.size) / 4);
      floats[(at + TAP.offsets.lodBias) / 4] = lodBias;
      words[(at + TAP.offsets.sampling) / 4] = slot | (maxAnisotropy << 8) | (MIP_FILTER_CODES[mipFilter] << 16);
    }
    this.device.queue.writeBuffer(this.buffer(), 0, floats);
    this.written = state;
  }
}

/** The uniforms of one watcher's feedback. A report goes with its material. */
export class Reports {
  private gpuBuffer: GPUBuffer | undefined;
  /** For a draw that only hides. */
  private readonly silent: Report;
  private readonly reports = new WeakMap<SlotMaterial, Map<string, Report>>();

  constructor(private readonly device: GPUDevice) {
    this.silent = new Report(device, undefined, []);
  }

  /** Holds a `MipstreamView`. Made on the first call. */
  viewBuffer(): GPUBuffer {
    this.gpuBuffer ??= createUniforms(this.device, VIEW.size);
    return this.gpuBuffer;
  }

  of(material: SlotMaterial | undefined, taps: readonly (Sampling & { slot: number })[]): Report {
    if (!material) return this.silent;
    const reports = this.reports.get(material) ?? new Map<string, Report>();
    this.reports.set(material, reports);
    const key = JSON.stringify(taps);
    const report = reports.get(key) ?? new Report(this.device, material, taps);
    reports.set(key, report);
    return report;
  }
}

function createUniforms(device: GPUDevice, size: number): GPUBuffer {
  const usage = GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST;
  return device.createBuffer({ label: 'mipstream/feedback', size, usage });
}
