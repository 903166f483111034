import shader from '../../../shaders/sampling.wgsl';
import { ROW_SLOTS } from '../../model/feedback-format.ts';
import type { MipFilter } from '../../model/material.ts';
import type { TextureShape } from '../../model/source.ts';
import type { MaterialRecord, TextureRecord } from '../../model/texture-record.ts';
import { checkValue, wholeNumberFrom } from '../../model/validate.ts';
import { createGroupLayout } from './wgsl/reflection.ts';
import { StructBuffer } from './wgsl/struct-buffer.ts';

const { constants, structs } = shader;
export const TALLY_BYTES = structs.MipstreamTally.size;

const MIP_FILTER_CODES: Record<MipFilter, number> = {
  linear: constants.MIPSTREAM_MIPS_LINEAR,
  nearest: constants.MIPSTREAM_MIPS_NEAREST,
  none: constants.MIPSTREAM_MIPS_NONE,
};
const SWIZZLE_SOURCES = 'rgba01z';

/** The WGSL to put before a fragment shader that samples streamed textures, with its bindings in `group`. */
export function samplingWgsl(group: number): string {
  checkValue('the bind group index', group, wholeNumberFrom(0, 7));
  return shader.code.replace(/const MIPSTREAM_GROUP = \d+;/, `const MIPSTREAM_GROUP = ${group};`);
}

/** The buffers behind `sampling.wgsl`. Their sizes are fixed, so the host's bind group never changes. */
export class ShaderTables {
  readonly layout: GPUBindGroupLayout;
  readonly bindGroup: GPUBindGroup;
  readonly tallies: GPUBuffer;
  private readonly frame: StructBuffer;
  private readonly slots: StructBuffer;
  private readonly textures: StructBuffer;
  private frameKey = -1;

  constructor(
    device: GPUDevice,
    maxTextures: number,
    readonly maxMaterials: number,
  ) {
    const { STORAGE, UNIFORM, COPY_SRC, COPY_DST } = GPUBufferUsage;
    this.frame = new StructBuffer(device, 'mipstream/frame', structs.MipstreamFrame, UNIFORM);
    this.slots = new StructBuffer(device, 'mipstream/slots', structs.MipstreamSlot, STORAGE, maxMaterials * ROW_SLOTS);
    this.textures = new StructBuffer(device, 'mipstream/textures', structs.MipstreamTexture, STORAGE, maxTextures);
    this.tallies = device.createBuffer({
      label: 'mipstream/tallies',
      size: maxTextures * TALLY_BYTES,
      usage: STORAGE | COPY_SRC | COPY_DST,
    });
    const visibility = GPUShaderStage.FRAGMENT | GPUShaderStage.COMPUTE;
    this.layout = createGroupLayout(device, 'mipstream/tables', shader, constants.MIPSTREAM_GROUP, visibility);
    this.bindGroup = device.createBindGroup({
      label: 'mipstream/tables',
      layout: this.layout,
      entries: this.buffers.map((buffer, binding) => ({ binding, resource: { buffer } })),
    });
  }

  /** In the order of their bindings. */
  get buffers(): GPUBuffer[] {
    return [this.frame.buffer, this.slots.buffer, this.tallies, this.textures.buffer];
  }

  /** The slots and the textures have a copy in main memory. */
  get bytes(): number {
    return this.tallies.size + 2 * (this.slots.buffer.size + this.textures.buffer.size);
  }

  /** Uploads at once, for whatever is submitted next. Most frames change nothing. */
  setFrame(report: number, phase: number, scale: number, separateSide: number): void {
    const key = report + 4 * scale + 64 * (phase % 64) + 4096 * separateSide;
    if (key === this.frameKey) return;
    this.frameKey = key;
    this.frame.setUint(0, 'scale', scale);
    this.frame.setUint(0, 'report', report);
    this.frame.setUint(0, 'phase', phase);
    this.frame.setUint(0, 'separateSide', separateSide);
    this.frame.upload();
  }

  setMaterial({ id, rows, slots }: MaterialRecord): void {
    for (let index = 0; index < rows * ROW_SLOTS; index++) {
      const slot = slots[index];
      const at = id * ROW_SLOTS + index;
      const isAlike = (other: typeof slot): boolean =>
        other?.texture === slot?.texture && other?.uvSet === slot?.uvSet && other?.uvScale === slot?.uvScale;
      this.slots.setUint(at, 'texture', slot?.texture.id ?? 0);
      this.slots.setFloat(at, 'maxAnisotropy', slot?.maxAnisotropy ?? 1);
      this.slots.setUint(at, 'mipFilter', MIP_FILTER_CODES[slot?.mipFilter ?? 'linear']);
      this.slots.setUint(at, 'rows', rows);
      this.slots.setUint(at, 'pixelWeight', slots.findIndex(isAlike) === index ? rows : 0);
    }
  }

  setTexture(texture: TextureRecord): void {
    const { textures } = this;
    const { id, shape } = texture;
    const hasLevels = texture.resident < texture.ladder.none;
    textures.setFloats(id, 'size', [shape?.width ?? 1, shape?.height ?? 1]);
    textures.setFloats(id, 'flip', [Number(shape?.flipX ?? false), Number(shape?.flipY ?? false)]);
    textures.setUint(id, 'swizzle', shape && hasLevels ? encodeSwizzle(shape) : 0);
    textures.setFloat(id, 'resident', texture.resident);
    textures.setFloat(id, 'lodBias', texture.lodBias);
    this.setShown(texture);
  }

  setShown(texture: Pick<TextureRecord, 'id' | 'shown'>): void {
    this.textures.setFloat(texture.id, 'shown', texture.shown);
  }

  upload(): void {
    this.slots.upload();
    this.textures.upload();
  }

  destroy(): void {
    for (const buffer of this.buffers) buffer.destroy();
  }
}

function encodeSwizzle({ swizzle = 'rgba', signed }: TextureShape): number {
  const packed = [...swizzle].reduce(
    (bits, source, channel) => bits | (SWIZZLE_SOURCES.indexOf(source) << (3 * channel)),
    0,
  );
  return (packed ^ constants.MIPSTREAM_IDENTITY_SWIZZLE) | (signed ? constants.MIPSTREAM_SIGNED : 0);
}
