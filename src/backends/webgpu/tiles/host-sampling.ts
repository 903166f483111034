import wholeShader from '../../../../shaders/sampling.wgsl';
import count from '../../../../shaders/tiles/count.wgsl';
import read from '../../../../shaders/tiles/read.wgsl';
import report from '../../../../shaders/tiles/report.wgsl';
import shader from '../../../../shaders/tiles/sampling.wgsl';
import { ROW_SLOTS } from '../../../model/feedback-format.ts';
import type { TextureShape } from '../../../model/source.ts';
import type { TiledTexture } from '../../../policy/tiles/tiled-texture.ts';
import { type ShaderTables, samplingWgsl } from '../shader-tables.ts';
import type { GpuAtlasPool } from './atlas-pool.ts';

const LABEL = 'mipstream/tiles';
const CACHE_BINDINGS = 4;

/** For a host's own shaders: what takes the place of `samplingWgsl`, and of the streamer's `bindGroupLayout` and `bindGroup`. */
export interface TileSampling {
  /** It has all of `samplingWgsl`, and `mipstreamPrepareAt`. Its `mipstreamSample` reads tiles, and reports them. */
  wgsl(group: number): string;
  readonly bindGroupLayout: GPUBindGroupLayout;
  /** It is another whenever a cache has changed size, so read it in each frame, after `update`. */
  readonly bindGroup: GPUBindGroup;
}

/** @internal */
export class HostSampling implements TileSampling {
  readonly bindGroupLayout: GPUBindGroupLayout;
  bindGroup!: GPUBindGroup;
  readonly slotCodes: GPUBuffer;
  private readonly fixed: GPUBindingResource[];
  /** By binding: the key of a cache's format, and the format of the view. */
  private formats: string[] = [];
  private views: GPUTextureView[] = [];
  /** By their place in `slotCodes`. */
  private codes = new Map<number, number>();

  /** @param blank Is bound where there is no cache. */
  constructor(
    private readonly device: GPUDevice,
    tables: ShaderTables,
    private readonly atlases: GpuAtlasPool,
    [pages, counts]: readonly GPUBuffer[],
    private readonly blank: GPUTextureView,
    private readonly heedsGradients: boolean,
  ) {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST;
    this.slotCodes = device.createBuffer({ label: LABEL, size: 4 * tables.maxMaterials * ROW_SLOTS, usage });
    this.fixed = [
      ...[...tables.buffers, pages, this.slotCodes, counts].map((buffer) => ({ buffer })),
      device.createSampler({ label: LABEL, magFilter: 'linear', minFilter: 'linear' }),
    ];
    const layouts = [wholeShader, shader].flatMap(({ bindings }) => Object.values(bindings));
    const entries = layouts.map(({ binding, layout }) => ({ binding, visibility: GPUShaderStage.FRAGMENT, ...layout }));
    this.bindGroupLayout = device.createBindGroupLayout({ label: LABEL, entries });
    this.update([]);
  }

  wgsl(group: number): string {
    const whole = samplingWgsl(group).replace(/\bmipstream(Sample|Feedback|Report)(?=\()/g, '$&Whole');
    const own = shader.code.replace('GRADIENTS = true', `GRADIENTS = ${this.heedsGradients}`);
    return whole + report.code + count.code + read.code + own;
  }

  /** Which binding has its cache. -1 if none. */
  bindingOf(texture: TiledTexture): number {
    return this.formats.indexOf(this.formatOf(texture));
  }

  update(textures: readonly TiledTexture[]): void {
    const views = this.chooseViews(textures);
    if (views.some((view, at) => view !== this.views[at])) {
      const entries = [...this.fixed, ...views].map((resource, binding) => ({ binding, resource }));
      this.bindGroup = this.device.createBindGroup({ label: LABEL, layout: this.bindGroupLayout, entries });
      this.views = views;
    }
    const codes = new Map(textures.flatMap(slotCodesOf));
    for (const at of new Set([...codes.keys(), ...this.codes.keys()]))
      if (codes.get(at) !== this.codes.get(at))
        this.device.queue.writeBuffer(this.slotCodes, 4 * at, Uint32Array.of(codes.get(at) ?? 0));
    this.codes = codes;
  }

  private formatOf({ record }: TiledTexture): string {
    const shape = record.shape as TextureShape;
    return this.atlases.formatOf(shape).key + shape.format;
  }

  private chooseViews(textures: readonly TiledTexture[]): GPUTextureView[] {
    const all = textures.map((texture) => this.formatOf(texture));
    this.formats = [...new Set([...this.formats.filter((each) => all.includes(each)), ...all])].slice(
      0,
      CACHE_BINDINGS,
    );
    for (const texture of textures)
      if (this.bindingOf(texture) < 0) texture.refuse(`tiles of ${CACHE_BINDINGS} other formats are in use`);
    return Array.from({ length: CACHE_BINDINGS }, (_, at) => {
      const texture = textures[all.indexOf(this.formats[at])];
      return (
        (texture && this.atlases.viewOf(texture.cache, (texture.record.shape as TextureShape).format)) ?? this.blank
      );
    });
  }
}

function slotCodesOf(texture: TiledTexture): [at: number, code: number][] {
  return [...texture.record.materials].flatMap(({ id, slots }) =>
    slots.flatMap((slot, index): [number, number][] => {
      if (slot?.texture !== texture.record) return [];
      if (slot.addressModeU && slot.addressModeV) return [[id * ROW_SLOTS + index, texture.codeFor(slot)]];
      texture.refuse('a slot that reads it has no addressModeU and addressModeV');
      return [];
    }),
  );
}
