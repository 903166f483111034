import type { FeedbackSlice, Readback, ReadbackTag } from '../model/feedback-format.ts';
import type { Ladder } from '../model/mips/ladder.ts';
import type { SourceContext, TextureShape } from '../model/source.ts';
import type { MaterialRecord, TextureRecord } from '../model/texture-record.ts';
import type { Pool } from '../model/transfers.ts';
import type { WatchedView } from '../policy/demand/watched-view.ts';

export type Color = readonly [red: number, green: number, blue: number, alpha: number];
export type ViewDimension = '2d' | '2d-array' | 'cube';

/** What a back end is told of its streamer. */
export interface BackendHost {
  readonly maxTextures: number;
  readonly maxMaterials: number;
  /** One past the highest id of a texture. */
  textureIdEnd(): number;
  /** The GPU has answered, or has freed some memory. */
  requestFrame(): void;
  measured(record: TextureRecord, mean: number, worst: number): void;
  warn(message: string): void;
}

/** The feedback of each view, on its way from the GPU. */
interface BackendFeedback {
  readonly readbacks: {
    readonly underWay: number;
    /** Whether the GPU has yet to come to a readback of that view. */
    hasQueued(viewId: string): boolean;
    /** Hands over those that have arrived, in order, up to the first that is not due. */
    drain(consume: (readback: Readback) => void, isDue: (tag: ReadbackTag) => boolean): void;
  };
  /** Compiles what reading feedback needs, ahead of its first use. */
  prepare(): void;
  /** After an update that named the view. */
  beginFrame(view: WatchedView): void;
  /** @param method The app's call, for errors. */
  slice(view: WatchedView, method: string, takesBands: boolean): FeedbackSlice | undefined;
  dropView(id: string): void;
}

/** What the shaders are told of the textures and the materials. */
interface BackendTables {
  setTexture(record: TextureRecord): void;
  setShown(texture: Pick<TextureRecord, 'id' | 'shown'>): void;
  setMaterial(material: MaterialRecord): void;
  upload(): void;
}

/** All that one streamer needs of one device of a graphics API. A device loss calls for a new one. */
export interface Backend {
  readonly sourceContext: SourceContext;
  readonly pool: Pool<TextureRecord>;
  readonly feedback: BackendFeedback;
  readonly tables: BackendTables;
  readonly isLost: boolean;
  /** Of the tables, the targets and the readbacks. */
  readonly feedbackBytes: number;
  /** Of the levels that it keeps in main memory, since it cannot copy them. */
  readonly keptBytes?: number;
  /** Throws if the device cannot hold such a texture. */
  ladderFor(shape: TextureShape): Ladder;
  /** The API's object that holds the resident levels, or else one texel of the colour. */
  textureOf(record: TextureRecord, placeholder: Color, dimension: ViewDimension): object;
  viewOf(texture: object, dimension: ViewDimension): object;
  /** Has the GPU measure about that many texels of the resident levels. False if no answer is to be expected. */
  measureDetail(records: readonly TextureRecord[], texels: number): boolean;
  /** Counts memory that has been destroyed outside the pool against the budget, until the GPU has finished with it. */
  retire(bytes: number): void;
  /** Resolves once the GPU has said whether the allocations so far have worked. */
  whenAllocated(): Promise<unknown>;
  destroy(): void;
}

export type CreateBackend = (host: BackendHost) => Backend;
