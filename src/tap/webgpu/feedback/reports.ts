import shader from '../../../../shaders/tap.wgsl';
import { rowsFor } from '../../../model/feedback-format.ts';
import type { MipFilter } from '../../../model/material.ts';
import type { DrawSampling } from '../../views/draw-samplings.ts';
import type { SlotMaterial } from '../../views/materials.ts';

const { MipstreamDraw: DRAW, MipstreamReported: REPORTED, MipstreamView: VIEW } = shader.structs;
const { constants } = shader;
/** From the filter that needs the finest level to the one that needs the coarsest. */
const MIP_FILTER_CODES: Record<MipFilter, number> = {
  none: constants.MIPSTREAM_MIPS_NONE,
  linear: constants.MIPSTREAM_MIPS_LINEAR,
  nearest: constants.MIPSTREAM_MIPS_NEAREST,
};

/** The uniforms that say what a draw reports. All draws that sample the same textures in the same way share one. */
export class Report {
  /** Among the see-through surfaces of the sweep that is being drawn. */
  lane = 0;
  private gpuBuffer: GPUBuffer | undefined;
  /** All that can change of what the buffer holds. */
  private written = '';

  constructor(
    private readonly device: GPUDevice,
    readonly material: SlotMaterial | undefined,
    private readonly reports: DrawSampling['reports'],
  ) {}

  /** Made on the first call. */
  buffer(): GPUBuffer {
    this.gpuBuffer ??= createUniforms(this.device, DRAW.size);
    return this.gpuBuffer;
  }

  upload(): void {
    const { material, reports, lane } = this;
    const textures = material?.maps.map(({ texture }) => texture) ?? [];
    let state = `${lane}`;
    for (const { width, lodBias } of textures) state += `/${width}/${lodBias}`;
    const tileCodes = reports.map(({ slot, sampling }) => textures[slot].tiles?.codeFor(sampling) ?? 0);
    state += `/${tileCodes}`;
    if (state === this.written) return;
    const floats = new Float32Array(DRAW.size / 4);
    const words = new Uint32Array(floats.buffer);
    words[DRAW.offsets.material / 4] = material?.streamed.id ?? 0;
    words[DRAW.offsets.rows / 4] = rowsFor(textures.length);
    words[DRAW.offsets.lane / 4] = lane;
    for (const [index, { slot, sampling }] of reports.entries()) {
      const { maxAnisotropy, mipFilter } = sampling;
      const { width, height, lodBias } = textures[slot];
      const at = DRAW.offsets.reports + index * REPORTED.size;
      floats.set([width, height], (at + REPORTED.offsets.size) / 4);
      floats[(at + REPORTED.offsets.lodBias) / 4] = lodBias;
      words[(at + REPORTED.offsets.sampling) / 4] =
        slot | (maxAnisotropy << 8) | (MIP_FILTER_CODES[mipFilter] << 16) | tileCodes[index];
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

  of({ material, reports }: DrawSampling): Report {
    if (!material) return this.silent;
    const known = this.reports.get(material) ?? new Map<string, Report>();
    this.reports.set(material, known);
    const key = JSON.stringify(reports.map(({ slot, sampling }) => [slot, sampling]));
    const report = known.get(key) ?? new Report(this.device, material, reports);
    known.set(key, report);
    return report;
  }
}

function createUniforms(device: GPUDevice, size: number): GPUBuffer {
  const usage = GPUBufferUsage.UNIFORM | GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST;
  return device.createBuffer({ label: 'mipstream/feedback', size, usage });
}
