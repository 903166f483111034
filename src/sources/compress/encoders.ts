import astc from '../../../shaders/compress/astc.wgsl';
import bc from '../../../shaders/compress/bc.wgsl';
import eac from '../../../shaders/compress/eac.wgsl';
import { bindByName } from '../../backends/webgpu/wgsl/reflection.ts';
import { StructBuffer } from '../../backends/webgpu/wgsl/struct-buffer.ts';
import { blockOf } from '../../model/mips/formats.ts';
import { astcTables } from './astc-tables.ts';
import type { EncoderName, Encoding } from './choose-format.ts';
import type { Scratch, Tile } from './scratch.ts';

const SHADERS = { bc4: bc, bc5: bc, bc7: bc, astc, r11: eac, rg11: eac };
const LABEL = 'mipstream/compress';

/** The encoders on one device. Each is compiled when a texture first needs it. */
export class Encoders {
  private readonly compilations = new Map<EncoderName, Promise<GPUComputePipeline>>();
  private readonly uniforms: StructBuffer;
  private tables: GPUBuffer | undefined;

  constructor(private readonly device: GPUDevice) {
    this.uniforms = new StructBuffer(device, LABEL, bc.structs.Tile, GPUBufferUsage.UNIFORM);
  }

  compile(entryPoint: EncoderName): Promise<GPUComputePipeline> {
    const { device, compilations } = this;
    const compilation =
      compilations.get(entryPoint) ??
      device.createComputePipelineAsync({
        label: LABEL,
        layout: 'auto',
        compute: { module: device.createShaderModule({ label: LABEL, code: SHADERS[entryPoint].code }), entryPoint },
      });
    compilations.set(entryPoint, compilation);
    return compilation;
  }

  /**
   * Records the commands that turn the tile in `scratch` into blocks of `target`. Submit them before the next call.
   * @param alphaCutoff From 0 to 1.
   */
  encode(
    commands: GPUCommandEncoder,
    {
      pipeline,
      encoder,
      format,
      channels,
      alphaCutoff,
    }: Encoding & { pipeline: GPUComputePipeline; alphaCutoff: number },
    scratch: Scratch,
    { x, y, width, height, layer }: Tile,
    target: { texture: GPUTexture; mipLevel: number },
  ): void {
    const { device, uniforms } = this;
    const [columns, rows] = [width, height].map((size) => Math.ceil(size / 4));
    const bytesPerRow = 256 * Math.ceil((columns * blockOf(format).bytes) / 256);
    uniforms.setUints(0, 'size', [width, height]);
    uniforms.setUints(0, 'channels', [channels[0] ?? 0, channels[1] ?? 0]);
    uniforms.setUint(0, 'pitch', bytesPerRow / 8);
    uniforms.setFloat(0, 'cutoff', Math.ceil(255 * alphaCutoff));
    uniforms.upload();
    const entries = bindByName(SHADERS[encoder], {
      scratch: scratch.bytesView,
      tile: uniforms.buffer,
      halves: scratch.blocks,
      ...(encoder === 'astc' && { tables: this.astcTables() }),
    });
    const pass = commands.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
    const side = bc.constants.WORKGROUP_SIDE;
    pass.dispatchWorkgroups(Math.ceil(columns / side), Math.ceil(rows / side));
    pass.end();
    commands.copyBufferToTexture({ buffer: scratch.blocks, bytesPerRow }, { ...target, origin: [x, y, layer] }, [
      4 * columns,
      4 * rows,
    ]);
  }

  destroy(): void {
    this.uniforms.buffer.destroy();
    this.tables?.destroy();
  }

  private astcTables(): GPUBuffer {
    if (this.tables) return this.tables;
    const words = astcTables();
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST;
    this.tables = this.device.createBuffer({ label: LABEL, size: words.byteLength, usage });
    this.device.queue.writeBuffer(this.tables, 0, words);
    return this.tables;
  }
}
