import { blockColumns, blockRows, levelSize } from '../../model/mips/chain.ts';
import type { LevelData, TextureShape } from '../../model/source.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import type { Allocation, Pool } from '../../model/transfers.ts';
import type { AllocationChecks } from './allocation-checks.ts';
import { type ContextState, GL, placeOf } from './context-state.ts';
import { whenDone } from './fences.ts';
import type { GlFormat } from './formats.ts';

/** Every context can attach these to a framebuffer, and so copy from them. */
const COPYABLE = /^[rgba]+8unorm/;

/** One of the library's own, which knows what it can be bound to. */
export type TargetedTexture = WebGLTexture & { mipstreamTarget: number };

export interface GlAllocation extends Allocation {
  readonly texture: TargetedTexture;
  /** For a format that cannot be copied: each level's bytes, for the next resize. */
  readonly kept: Map<number, Uint8Array>;
}

function targetOf({ layers = 1, hints }: TextureShape): number {
  return layers === 1 ? GL.TEXTURE_2D : layers === 6 && hints?.isCube ? GL.TEXTURE_CUBE_MAP : GL.TEXTURE_2D_ARRAY;
}

/** While borrowing. It leaves the texture bound. */
export function createTexture(
  state: ContextState,
  target: number,
  internal: number,
  size: readonly number[],
  levels = 1,
): TargetedTexture {
  const { raw } = state;
  const [width, height, layers] = size;
  // A lost context gives null in some browsers.
  const texture = Object.assign(raw.createTexture() ?? {}, { mipstreamTarget: target });
  if (raw.isContextLost()) return texture;
  state.bindAt(placeOf(state.unit, target), texture);
  if (target === GL.TEXTURE_2D_ARRAY) raw.texStorage3D(target, levels, internal, width, height, layers);
  else raw.texStorage2D(target, levels, internal, width, height);
  return texture;
}

/** The only place that creates and deletes the textures that count against the budget. */
export class GlPool implements Pool<TextureRecord> {
  private readonly live = new Set<GlAllocation>();
  private readonly released: GlAllocation[] = [];
  private retiring = 0;
  private source: WebGLFramebuffer | undefined;

  constructor(
    private readonly state: ContextState,
    private readonly formats: ReadonlyMap<string, GlFormat>,
    private readonly checks: AllocationChecks,
    private readonly isLost: () => boolean,
    private readonly onFreed: () => void,
  ) {}

  get retiringBytes(): number {
    return this.isLost() ? 0 : this.retiring;
  }

  /** In main memory. */
  get keptBytes(): number {
    const levels = new Set([...this.live].flatMap(({ kept }) => [...kept.values()]));
    return [...levels].reduce((sum, { length }) => sum + length, 0);
  }

  allocate({ name, shape, ladder }: TextureRecord, level: number): GlAllocation {
    if (!shape) throw new Error(`mipstream: ${name} is not open`);
    this.flush();
    const { width, height, layers } = ladder.chain;
    const size = [levelSize(width, level), levelSize(height, level), layers];
    const texture = this.state.borrow(() =>
      createTexture(this.state, targetOf(shape), this.formatOf(shape).internal, size, ladder.none - level),
    );
    const allocation: GlAllocation = { texture, level, bytes: ladder.bytes[level], state: 'pending', kept: new Map() };
    this.live.add(allocation);
    this.checks.add(allocation);
    return allocation;
  }

  write(record: TextureRecord, to: GlAllocation, level: number, data: LevelData, firstRow: number, rows: number): void {
    const bytes = data as Uint8Array;
    // The source frees its own array once it has been uploaded.
    if (!to.kept.has(level) && !COPYABLE.test(record.shape?.format ?? '')) to.kept.set(level, bytes.slice());
    if (!this.isLost())
      this.state.borrow(() => this.upload(record, to, level, to.kept.get(level) ?? bytes, firstRow, rows));
  }

  copy(record: TextureRecord, from: GlAllocation, to: GlAllocation): void {
    const { chain } = record.ladder;
    if (this.isLost()) return;
    this.state.borrow((raw) => {
      this.source ??= raw.createFramebuffer();
      raw.bindFramebuffer(GL.READ_FRAMEBUFFER, this.source);
      for (let level = Math.max(from.level, to.level); level < chain.levelCount; level++) {
        const kept = from.kept.get(level);
        if (kept) {
          to.kept.set(level, kept);
          this.upload(record, to, level, kept, 0, blockRows(chain, level));
        } else if (from.kept.size === 0) this.copyLevel(record, from, to, level);
      }
      // An attachment would keep the old texture's memory.
      raw.framebufferTexture2D(GL.READ_FRAMEBUFFER, GL.COLOR_ATTACHMENT0, GL.TEXTURE_2D, null, 0);
    });
  }

  release(allocation: GlAllocation): void {
    this.live.delete(allocation);
    this.retiring += allocation.bytes;
    this.released.push(allocation);
  }

  flush(): void {
    const released = this.released.splice(0);
    if (released.length === 0 || this.isLost()) return;
    for (const { texture } of released) this.state.deleteTexture(texture);
    const bytes = released.reduce((sum, allocation) => sum + allocation.bytes, 0);
    void whenDone(this.state.raw).then(() => {
      this.retiring -= bytes;
      this.onFreed();
    });
  }

  destroy(): void {
    this.flush();
    if (this.source && !this.isLost()) this.state.raw.deleteFramebuffer(this.source);
  }

  private formatOf({ format }: TextureShape): GlFormat {
    return this.formats.get(format) as GlFormat;
  }

  private upload(
    { shape, ladder: { chain } }: TextureRecord,
    to: GlAllocation,
    level: number,
    data: Uint8Array,
    firstRow: number,
    rows: number,
  ): void {
    const { raw, unit } = this.state;
    const { internal, texels } = this.formatOf(shape as TextureShape);
    const [target, mip] = [to.texture.mipstreamTarget, level - to.level];
    const rowBytes = blockColumns(chain, level) * chain.block.bytes;
    const [top, width] = [firstRow * chain.block.height, levelSize(chain.width, level)];
    const height = Math.min(rows * chain.block.height, levelSize(chain.height, level) - top);
    this.state.bindAt(placeOf(unit, target), to.texture);
    for (let layer = 0; layer < chain.layers; layer++) {
      const start = (layer * blockRows(chain, level) + firstRow) * rowBytes;
      const band = data.subarray(start, start + rows * rowBytes);
      const face = target === GL.TEXTURE_CUBE_MAP ? GL.TEXTURE_CUBE_MAP_POSITIVE_X + layer : target;
      const isArray = target === GL.TEXTURE_2D_ARRAY;
      if (!texels) {
        if (isArray) raw.compressedTexSubImage3D(target, mip, 0, top, layer, width, height, 1, internal, band);
        else raw.compressedTexSubImage2D(face, mip, 0, top, width, height, internal, band);
        continue;
      }
      const [format, type, View] = texels;
      const view = new View(band.buffer, band.byteOffset, band.length / Reflect.get(View, 'BYTES_PER_ELEMENT'));
      if (isArray) raw.texSubImage3D(target, mip, 0, top, layer, width, height, 1, format, type, view);
      else raw.texSubImage2D(face, mip, 0, top, width, height, format, type, view);
    }
  }

  private copyLevel({ ladder: { chain } }: TextureRecord, from: GlAllocation, to: GlAllocation, level: number): void {
    const { raw, unit } = this.state;
    const target = to.texture.mipstreamTarget;
    const [width, height] = [levelSize(chain.width, level), levelSize(chain.height, level)];
    this.state.bindAt(placeOf(unit, target), to.texture);
    for (let layer = 0; layer < chain.layers; layer++) {
      if (target === GL.TEXTURE_2D_ARRAY) {
        raw.framebufferTextureLayer(GL.READ_FRAMEBUFFER, GL.COLOR_ATTACHMENT0, from.texture, level - from.level, layer);
        raw.copyTexSubImage3D(target, level - to.level, 0, 0, layer, 0, 0, width, height);
      } else {
        const face = target === GL.TEXTURE_CUBE_MAP ? GL.TEXTURE_CUBE_MAP_POSITIVE_X + layer : target;
        raw.framebufferTexture2D(GL.READ_FRAMEBUFFER, GL.COLOR_ATTACHMENT0, face, from.texture, level - from.level);
        raw.copyTexSubImage2D(face, level - to.level, 0, 0, 0, 0, width, height);
      }
    }
  }
}
