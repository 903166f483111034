import type { BlockAssessment } from './compression.ts';
import type { TextureDetail } from './detail.ts';

/** What a texture is, known before any of its levels. */
export interface TextureShape {
  width: number;
  height: number;
  format: GPUTextureFormat;
  /** Default: the whole chain, down to 1×1. */
  levelCount?: number;
  /** Array layers times cube faces. They stream as one unit. Default: 1. */
  layers?: number;
  /**
   * Where red, green, blue and alpha come from: four of `r g b a 0 1`, or `z` for the third component of the unit
   * normal whose first two are the red and green results. Applied by `mipstreamSample`. Default: `rgba`.
   */
  swizzle?: string;
  /** The texels run from -1 to 1, and are to be read as 0 to 1, like an ordinary normal map's. */
  signed?: boolean;
  /** The rows are stored right to left. */
  flipX?: boolean;
  /** The rows are stored bottom to top. */
  flipY?: boolean;
  /** Levels arrive as `LevelRenderer`s, so the GPU texture must be a render attachment. */
  rendered?: boolean;
  /** A texture for the `LevelRenderer`s to work in. It counts against the budget. */
  scratch?: { width: number; height: number; format: GPUTextureFormat };
  /** The size of the file, if there is one. */
  fileBytes?: number;
  /**
   * With it, levels are valued by the error that their absence would cause, and `tolerance` applies. `learn` has the
   * GPU measure the levels as they arrive. Default: levels are valued by their pixels alone.
   */
  detail?: TextureDetail | 'learn';
  /** @internal */
  hints?: SourceHints;
  /** @internal Called with each GPU texture that is made for it. */
  onCreate?(texture: GPUTexture): void;
  /** @internal A view may read it with the sRGB curve or without. */
  hasViewFormats?: boolean;
  /** @internal The bytes that are uploaded or generated for each that is stored. Default: 1. */
  workFactor?: number;
  /**
   * @internal A part of a level, for a texture that can be held in tiles: tight rows of RGBA8 that the caller only reads,
   * or a function that draws any part of that level. Many calls come at once, and their regions overlap.
   */
  readRegion?(region: Region, signal: AbortSignal): LevelData | Promise<LevelData>;
  /** @internal The caller has finished with what `readRegion` gave it. */
  releaseRegions?(regions: readonly Uint8Array[]): void;
  /** @internal Its levels have their rows in the opposite order to its regions. */
  hasReversedRows?: boolean;
  /** @internal For `compress`: turns a square of the source's texels into blocks at a place in a texture, and submits. */
  encodeTile?(data: LevelData, side: number, texture: GPUTexture, place: readonly number[]): void;
  /** @internal What `onCreate` gives every view. */
  viewSwizzle?: string;
}

/** @internal A rectangle that lies inside a level, in its texels. */
export interface Region {
  level: number;
  x: number;
  y: number;
  width: number;
  height: number;
}

/** @internal What the built-in sources know beyond the shape. */
interface SourceHints {
  isNormalMap?: boolean;
  /** Its layers are the faces of cubes. */
  isCube?: boolean;
  /** It is neither colour nor normals, so only a slot's `kind` can say what it means. */
  isData?: boolean;
  alphaCutoff?: number;
  /** Where the source has had the whole of level 0 in hand. */
  assessment?: BlockAssessment;
  /** Why `compress` leaves it as it is. */
  refusal?: string;
  /** Its `LevelRenderer`s heed a band's `origin`. */
  drawsTiles?: boolean;
}

/** Records commands that fill a band of rows in one level, and leave the other rows as they are. */
export interface LevelRenderer {
  (encoder: GPUCommandEncoder, band: LevelBand): void;
  /** @internal The level that it uploads and converts. */
  input?: Uint8Array;
}

export interface LevelBand {
  texture: GPUTexture;
  /** In `texture`, whose own level 0 is the finest resident one. */
  mipLevel: number;
  firstRow: number;
  rowCount: number;
  scratch: GPUTexture | undefined;
  /** @internal The texel of the level that goes at the corner of `texture`, where that is only a tile. */
  origin?: readonly number[];
  /** @internal For a square that may reach outside the level: its side, and the code of each axis's address mode. */
  bordered?: { side: number; wraps: readonly number[] };
}

/** What a streamer lends to its sources. */
export interface SourceContext {
  readonly device: GPUDevice;
}

/** One level: tightly packed rows, layer after layer; or a function that draws it. */
export type LevelData = Uint8Array | LevelRenderer;

/** Where a texture's levels come from. Either method may answer at once or with a promise. */
export interface TextureSource {
  /** Names the texture in errors and reports, unless `addTexture` is given another name. */
  readonly name: string;
  /** True where `open` downloads the whole file. It then waits its turn behind what is on screen. */
  readonly opensWhole?: boolean;
  /** Called before the first `load`, and again after a change of device. */
  open(context: SourceContext, signal: AbortSignal): TextureShape | Promise<TextureShape>;
  /** The levels from `first` up to, but not including, `end`, finest first. The streamer does not write to them. */
  load(first: number, end: number, signal: AbortSignal): LevelData[] | Promise<LevelData[]>;
  /** @internal The streamer has finished with what `load` gave it. */
  release?(levels: readonly LevelData[]): void;
  /** Called when the texture is removed. */
  close?(): void;
}

/** What a level holds in main memory. */
export function bytesIn(data: LevelData): Uint8Array | undefined {
  return typeof data === 'function' ? data.input : data;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether a shader reads its stored values as they are, with no curve between. */
export function isLinear({ format }: TextureShape): boolean {
  return !format.endsWith('-srgb');
}

/** Whether a shader can sample a texture of this shape as it is stored. */
export function isStoredPlainly({ flipX, flipY, signed, swizzle = 'rgba' }: TextureShape): boolean {
  return !flipX && !flipY && !signed && swizzle === 'rgba';
}

/** A failure that may not last. Any other error from a source is final. */
export class RecoverableError extends Error {
  constructor(
    message: string,
    /** `retry`: ask again later. `reopen`: the file has changed, so drop its levels and start over. */
    readonly remedy: 'retry' | 'reopen',
    /** The least time to wait, where the server has asked for one. */
    readonly waitSeconds = 0,
  ) {
    super(message);
  }
}
