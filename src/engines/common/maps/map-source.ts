import type { LevelData, TextureShape, TextureSource } from 'mipstream';
import { blockOf, withSrgb } from '../../../model/mips/formats.ts';
import { bytesIn } from '../../../model/source.ts';
import { freeBytes } from '../../../sources/files/byte-file.ts';
import type { MapFile } from './map-file.ts';

/** The settings of a texture that an engine applies as it uploads. */
export interface Upload {
  /** Undefined leaves it to the file. */
  srgb: boolean | undefined;
  flipY: boolean;
  premultiplyAlpha: boolean;
}

/** A file's levels as an engine would have uploaded them. */
export class MapSource implements TextureSource {
  readonly name: string;
  readonly opensWhole: boolean | undefined;
  shape: TextureShape | undefined;
  /** The rows of compressed blocks cannot be reversed, so the shader must read those upside down. */
  needsShaderFlip = false;
  /** Whatever format it is given. */
  isSrgbInFile = false;
  private readonly source: TextureSource;
  /** The levels that `convert` has made. */
  private readonly copies = new WeakSet<Uint8Array>();

  /** @param avoidsBlocks Has Basis transcoded to plain texels, whose rows can be reversed. */
  constructor(
    private readonly file: MapFile,
    readonly upload: Upload,
    avoidsBlocks = false,
  ) {
    const linearUsage = file.source.usage === 'normal' ? 'normal' : 'data';
    const treatment = { ...file.source.treatment, premultiplies: upload.premultiplyAlpha, avoidsBlocks };
    // Premultiplied colours are weighted by alpha already.
    const alphaMode = upload.premultiplyAlpha && file.source.alphaMode === 'blend' ? 'opaque' : file.source.alphaMode;
    this.source = file.read({
      ...file.source,
      usage: upload.srgb ? 'color' : linearUsage,
      alphaMode,
      treatment,
    });
    this.name = this.source.name;
    this.opensWhole = this.source.opensWhole;
  }

  async open(...parts: Parameters<TextureSource['open']>): Promise<TextureShape> {
    const shape = { ...(await this.source.open(...parts)) };
    const { upload } = this;
    this.isSrgbInFile = shape.format.endsWith('-srgb');
    if (upload.srgb !== undefined && !shape.rendered) shape.format = withSrgb(shape.format, upload.srgb);
    shape.hasViewFormats = this.file.hasViewFormats;
    const flips = !shape.hints?.isCube && upload.flipY !== (this.file.isOriented && shape.flipY === true);
    this.needsShaderFlip = flips && (blockOf(shape.format).height > 1 || shape.rendered === true);
    shape.hasReversedRows = flips && !this.needsShaderFlip;
    this.shape = shape;
    return shape;
  }

  load(first: number, end: number, signal: AbortSignal): LevelData[] | Promise<LevelData[]> {
    const loaded = this.source.load(first, end, signal);
    const convert = (levels: LevelData[]): LevelData[] => levels.map((data, at) => this.convert(data, first + at));
    return Array.isArray(loaded) ? convert(loaded) : loaded.then(convert);
  }

  release(levels: readonly LevelData[]): void {
    freeBytes(levels.flatMap((data) => bytesIn(data) ?? []).filter((data) => this.copies.has(data)));
    this.source.release?.(levels);
  }

  close(): void {
    this.source.close?.();
  }

  private convert(data: LevelData, level: number): LevelData {
    const { shape } = this;
    if (typeof data === 'function' || !shape?.hasReversedRows) return data;
    const result = reverseRows(data, Math.max(1, shape.height >> level), shape.layers);
    this.source.release?.([data]);
    this.copies.add(result);
    return result;
  }
}

export function reverseRows(data: Uint8Array, rows: number, layers = 1): Uint8Array {
  const result = new Uint8Array(data.length);
  const rowBytes = data.length / rows / layers;
  for (let row = 0; row < rows * layers; row++) {
    const mirrored = row - 2 * (row % rows) + rows - 1;
    result.set(data.subarray(row * rowBytes, (row + 1) * rowBytes), mirrored * rowBytes);
  }
  return result;
}
