// Loaded only by a streamer with `compress`.
import { capabilitiesOf, ladderFor } from '../../backends/webgpu/device-support.ts';
import type { BlockAssessment } from '../../model/compression.ts';
import { levelBytes, levelSize } from '../../model/mips/chain.ts';
import { blockOf } from '../../model/mips/formats.ts';
import {
  bytesIn,
  type LevelBand,
  type LevelData,
  type LevelRenderer,
  messageOf,
  RecoverableError,
  type TextureShape,
  type TextureSource,
} from '../../model/source.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import { assess } from './assess.ts';
import { damageByUse, damageTo, encodingFor, refusalFor } from './choose-format.ts';
import { Encoders } from './encoders.ts';
import { PROBE_SIDE, probeBytes, probeDrawing } from './probe.ts';
import { Scratch } from './scratch.ts';
import { swizzleViews } from './swizzle.ts';

/** What becomes of one source. */
export interface Compression {
  shape: TextureShape;
  /** Gives the levels of `shape`. Without it, the source's levels are used as they are. */
  load?: TextureSource['load'];
}

/** A source that is being compressed. */
interface Compressed {
  readonly source: TextureSource;
  readonly shape: TextureShape;
  /** Undefined until level 0 has been seen. */
  assessment: BlockAssessment | undefined;
  /** Undefined until the first review. */
  texture?: TextureRecord;
}

/** Block-compresses the levels of one streamer's textures on one device, a tile at a time. */
export class Compressor {
  private readonly encoders: Encoders;
  private scratch: Scratch | undefined;
  /** Sources in which a level or a use has turned out worse than was first thought, and why. */
  private readonly lateRefusals = new WeakMap<TextureSource, string>();
  /** By the shape that the streamer was given. */
  private readonly compressed = new WeakMap<TextureShape, Compressed>();
  /** Those of sources that are reopened only to be left uncompressed. */
  private readonly keptShapes = new WeakMap<TextureSource, TextureShape>();
  /** With their figures taken out. Each kind is told of once. */
  private readonly toldRefusals = new Set<string>();

  constructor(
    readonly device: GPUDevice,
    private readonly scratchTexels: () => number,
    private readonly inform: (message: string) => void,
  ) {
    this.encoders = new Encoders(device);
  }

  get scratchBytes(): number {
    return this.scratch?.bytes ?? 0;
  }

  async plan(source: TextureSource, shape: TextureShape, name: string, signal: AbortSignal): Promise<Compression> {
    const { chain, finest } = ladderFor(this.device, shape);
    // One with a scratch texture is blocks that this device can hold only unpacked.
    if (chain.block.width > 1 || shape.scratch) return { shape };
    const device = capabilitiesOf(this.device);
    const early = refusalFor(shape, device) ?? this.lateRefusals.get(source);
    const entry: Compressed = {
      source,
      shape,
      assessment: early ? undefined : await this.assess(source, shape, signal),
    };
    const refusal = early ?? this.lateRefusals.get(source) ?? (entry.assessment && damageTo(shape, entry.assessment));
    const encoding = encodingFor(shape, device);
    const pipeline = refusal ?? (await this.encoders.compile(encoding.encoder).catch(failureToCompile));
    signal.throwIfAborted();
    if (typeof pipeline === 'string') {
      this.tell(name, pipeline);
      return { shape: { ...shape, hints: { ...shape.hints, refusal: pipeline } } };
    }

    const job = { ...encoding, pipeline, alphaCutoff: shape.hints?.alphaCutoff ?? 0 };
    const { format, viewSwizzle } = encoding;
    const workFactor = (16 * chain.block.bytes) / blockOf(format).bytes;
    const encode = (data: LevelData, level: number): LevelData => {
      if (typeof data === 'function' ? !shape.hints?.drawsTiles : data?.byteLength !== levelBytes(chain, level))
        throw new Error(`level ${level} is not ${levelBytes(chain, level)} bytes, which compress needs`);
      if (level === finest && typeof data !== 'function' && !shape.hints?.assessment)
        this.checkAgain(entry, level, data);
      const draw: LevelRenderer = (_commands, band) => this.encodeBand(job, shape, level, data, band);
      draw.input = bytesIn(data);
      return draw;
    };
    const onCreate = viewSwizzle ? (made: GPUTexture) => swizzleViews(this.device, made, viewSwizzle) : undefined;
    const encodeTile: TextureShape['encodeTile'] = (data, side, texture, place) => {
      const band = { texture, mipLevel: 0, firstRow: 0, rowCount: side / 4, scratch: undefined };
      this.encodeBand(job, { ...shape, width: side, height: side }, 0, data, band, place);
    };
    const planned = { ...shape, format, rendered: false, onCreate, viewSwizzle, workFactor, encodeTile };
    this.compressed.set(planned, entry);
    return {
      shape: planned,
      load(first, end, signal) {
        const convert = (levels: LevelData[]): LevelData[] => levels?.map((data, at) => encode(data, first + at));
        const levels = source.load(first, end, signal);
        return levels instanceof Promise ? levels.then(convert) : convert(levels);
      },
    };
  }

  /** A texture opens before its uses are known. Returns those that must open again, uncompressed, now that they are. */
  review(textures: readonly TextureRecord[]): TextureRecord[] {
    return textures.filter((texture) => {
      const entry = texture.shape && !texture.outdated ? this.compressed.get(texture.shape) : undefined;
      if (!entry) return false;
      entry.texture = texture;
      return this.refuse(entry, damageByUse(texture, entry.shape, entry.assessment));
    });
  }

  /** The shape of a source that need not itself open again. */
  takeKeptShape(source: TextureSource, device: GPUDevice): TextureShape | undefined {
    const shape = device === this.device ? this.keptShapes.get(source) : undefined;
    this.keptShapes.delete(source);
    return shape;
  }

  /** Frees the scratch memory, until it is next needed. */
  rest(): void {
    this.scratch?.destroy();
    this.scratch = undefined;
  }

  destroy(): void {
    this.rest();
    this.encoders.destroy();
  }

  private tell(name: string, refusal: string): void {
    const kind = refusal.replace(/\d+/g, '');
    if (this.toldRefusals.has(kind)) return;
    this.toldRefusals.add(kind);
    this.inform(`${name} stays uncompressed, as will any like it: ${refusal}.`);
  }

  /** Where the source has not assessed itself: by a probe of level 0, if that is drawn or is cheap to fetch. */
  private async assess(
    source: TextureSource,
    shape: TextureShape,
    signal: AbortSignal,
  ): Promise<BlockAssessment | undefined> {
    const { width, height, format, hints } = shape;
    if (hints?.assessment) return hints.assessment;
    // A coarser level crowds unrelated colours into each block, and so says nothing. `checkAgain` has the last word.
    if (!hints?.drawsTiles && Math.max(width, height) > PROBE_SIDE) return undefined;
    const [data] = await source.load(0, 1, signal);
    signal.throwIfAborted();
    if (typeof data !== 'function') return assess(probeBytes(data, format, width, height));
    if (hints?.drawsTiles) return assess(await probeDrawing(this.device, this.provideScratch(), shape, 0, data));
    this.lateRefusals.set(source, 'its source draws the levels itself');
    return undefined;
  }

  private checkAgain(entry: Compressed, level: number, data: Uint8Array): void {
    const { shape, texture } = entry;
    const [width, height] = [levelSize(shape.width, level), levelSize(shape.height, level)];
    entry.assessment = assess(probeBytes(data, shape.format, width, height));
    const damage = damageTo(shape, entry.assessment) ?? (texture && damageByUse(texture, shape, entry.assessment));
    if (this.refuse(entry, damage)) throw new RecoverableError(`${damage}`, 'reopen');
  }

  /** Returns whether there is a reason. */
  private refuse({ source, shape }: Compressed, reason: string | undefined): boolean {
    if (reason === undefined) return false;
    this.lateRefusals.set(source, reason);
    this.keptShapes.set(source, shape);
    return true;
  }

  /**
   * Each tile is submitted by itself, since an upload to the scratch texture cannot wait among recorded commands.
   * The last parameter is where the level's corner goes in the texture.
   */
  private encodeBand(
    job: Parameters<Encoders['encode']>[1],
    shape: TextureShape,
    level: number,
    data: LevelData,
    { texture, mipLevel, firstRow, rowCount }: LevelBand,
    [left, top]: readonly number[] = [0, 0],
  ): void {
    const { device } = this;
    const scratch = this.provideScratch();
    const { width: tileWidth, height: tileHeight } = scratch.texture;
    const right = levelSize(shape.width, level);
    const bottom = Math.min(4 * (firstRow + rowCount), levelSize(shape.height, level));
    for (let layer = 0; layer < texture.depthOrArrayLayers; layer++) {
      for (let y = 4 * firstRow; y < bottom; y += tileHeight) {
        for (let x = 0; x < right; x += tileWidth) {
          const tile = { x, y, width: Math.min(tileWidth, right - x), height: Math.min(tileHeight, bottom - y), layer };
          const commands = device.createCommandEncoder({ label: 'mipstream/compress' });
          scratch.fill(commands, shape, level, data, tile);
          this.encoders.encode(commands, job, scratch, { ...tile, x: left + x, y: top + y }, { texture, mipLevel });
          device.queue.submit([commands.finish()]);
        }
      }
    }
  }

  private provideScratch(): Scratch {
    this.scratch ??= new Scratch(this.device, this.scratchTexels());
    return this.scratch;
  }
}

function failureToCompile(error: unknown): string {
  return `the encoder does not compile on this device: ${messageOf(error)}`;
}
