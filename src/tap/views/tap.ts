// The seam between a graphics API and all that does not depend on one.
import type { FeedbackSlice, TextureStreamer } from 'mipstream';
import type { CreateBackend } from '../../backends/backend.ts';
import type { Census } from './census.ts';
import type { DrawSampling } from './draw-samplings.ts';
import type { DrawFilter, DrawList, DrawState, EngineMaterial } from './draws.ts';
import type { StandIn } from './stand-in.ts';
import type { SweepDraw, SweepPart } from './sweep.ts';
import type { SceneView, ViewInfo } from './view.ts';

/** Stands between an app and its device. It binds streamed textures in the place of their stand-ins, and tells what is drawn. */
export interface Tap {
  readonly createBackend: CreateBackend;
  readonly isLost: boolean;
  readonly isWebGl?: boolean;
  readonly census: Census;
  /** Rises with the `generation` of any draw state. */
  readonly generation: number;
  /** For an engine that knows it: the material that is being drawn. It goes to the hosts' `describe`. */
  material: object | undefined;
  /** The tap does not keep a host alive. While it has none, it leaves the app's passes alone. */
  addHost(host: TapHost): void;
  removeHost(host: TapHost): void;
  /** @param onMissing Called when it is bound while it shows nothing. */
  createStandIn(onMissing: () => void): StandIn;
  /** Has every draw state looked at anew, and each stand-in that shows nothing call `onMissing` again. */
  lookAgain(): void;
  createFeedback(streamer: TextureStreamer, onCompiled: () => void): FeedbackRenderer;
  /** For an API that has no submit of its own: tells the listeners of all that has been drawn since the last call. */
  submit?(): void;
  /** The same for what `run` draws, which may be in the middle of another picture. */
  within?<Result>(run: () => Result): Result;
}

/** Says what an engine is drawing on a device. A device may have several. */
export interface TapHost {
  /** Asked as an encoder is made. True keeps its commands from the GPU, and still tells the listeners of them. */
  isDry?(): boolean;
  /** Asked as an encoder begins its first render pass. */
  listen(): EncoderListener;
  /** Asked when the tap's `material` is first drawn with a pipeline and a set of textures. */
  describe?(material: object): EngineMaterial | undefined;
  /** The tap has failed at something, and the app's own call has gone ahead all the same. */
  fault(error: unknown): void;
  lost(): void;
}

/** Hears of the passes of one command encoder. */
export interface EncoderListener {
  /** Of the target, in case the tap does not know that. */
  readonly size?: { readonly width: number; readonly height: number };
  /** With none, no draw is noted, and the encoder is quiet. */
  readonly filters: readonly DrawFilter[];
  /** Asked at a list's first draw, where one encoder holds several views. The same object for the same view. */
  currentView?(): ViewInfo | undefined;
  /** Called straight after the submit, while the buffers still hold what was drawn with. `views` has one for each list. */
  submitted(lists: readonly DrawList[], views: readonly (ViewInfo | undefined)[]): void;
}

/** Draws some of an app's draws once more, with shaders that report what they sample. */
export interface FeedbackRenderer<Draw extends SweepDraw = SweepDraw> {
  /** Of its targets. */
  readonly bytes: number;
  /** The most textures that one draw can report. */
  readonly maxReports: number;
  /**
   * The list's noted draws that report or hide, in the app's order. Undefined while any of their shaders is compiling.
   * @param samplingOf Undefined for a state that does not count in this view.
   */
  drawsOf(
    list: DrawList,
    isDepthReversed: boolean,
    samplingOf: (state: DrawState) => DrawSampling | undefined,
    decline: (sampling: DrawSampling, reason: string) => void,
  ): Draw[] | undefined;
  /** After a slice whose `to` is 1, it has the streamer read the result. */
  draw(view: SceneView, list: DrawList, isDepthReversed: boolean, slice: FeedbackSlice, part: SweepPart<Draw>): void;
  /** Runs `work` so that what goes wrong, here or on the GPU, comes to `onFault`, and not to the app. */
  guarded(work: () => void, onFault: (error: unknown) => void): void;
  /** Frees a view's targets: the large ones of an exact sweep, or all. */
  release(view: SceneView, which: 'exact' | 'all'): void;
}
