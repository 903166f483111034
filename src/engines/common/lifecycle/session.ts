import type { LoadResult, Notice, StreamedTexture, StreamerOptions, View } from 'mipstream';
import type { SlotMaterials } from '../../../tap/views/materials.ts';
import type { Eye } from '../../../tap/views/view.ts';
import { type Shot, Watcher } from '../../../tap/views/watcher.ts';
import type { Picture } from '../../../tap/webgpu/passes/pictures.ts';
import type { Tap } from '../../../tap/webgpu/tap.ts';
import { FrameClock } from '../clock/frame-clock.ts';
import { type Framing, NamedViews } from '../clock/named-views.ts';
import { OnDemand } from '../clock/on-demand.ts';
import { TIME_STEP_MS, Waits } from '../clock/waits.ts';
import { Scans, type SceneTracker } from '../scene/scans.ts';
import { SceneProvider } from '../scene/scene-provider.ts';
import { contained } from './callbacks.ts';
import { SceneStreamer } from './scene-streamer.ts';

const UNTIMED_FRAME_SECONDS = 1 / 60;

export interface EngineCamera extends Eye {
  /** Brings its matrices up to date, as a render would. */
  place(): void;
}

/** What a session needs of an engine. */
export interface Engine<Scene, Camera> {
  readonly isRendering: boolean;
  /** It has something to do in another frame, even if the streamer has not. */
  readonly hasChores: boolean;
  canvasSize(): { width: number; height: number };
  /** Goes through a render that leaves its target alone, and calls none of the app's callbacks. */
  dryRender(scene: Scene, camera: Camera): void;
  track(scene: Scene, materials: SlotMaterials): SceneTracker;
  unstreamedBytes(scenes: readonly Scene[]): number;
  reallocated(texture: StreamedTexture): void;
  /** After each update in which there was work. Returns whether the picture needs a new look. */
  follow(): boolean;
  /** Lets go of every streamed texture. */
  end(): void;
}

/** One streamer on one engine's renderer. It joins the clock, the waits, the scans and the tap's watcher. */
export class Session<Scene extends object, Camera extends EngineCamera, Host extends Engine<Scene, Camera>> {
  readonly streamer: SceneStreamer;
  readonly watcher: Watcher;
  readonly engine: Host;
  readonly waits = new Waits({
    step: (cause) => this.stepWithoutApp(cause),
    fault: (error) => this.watcher.fault(error),
  });
  isOver = false;
  private readonly clock = new FrameClock(() => this.watcher.views.endRun());
  private readonly named = new NamedViews<Scene, Camera>();
  private readonly scans: Scans<Scene>;
  private readonly onDemand: OnDemand | undefined;
  /** What an app that never calls `update` has last drawn to the screen. */
  private lastShot: Framing<Scene, Camera> | undefined;

  constructor(
    private readonly tap: Tap,
    { onNotice, onReallocate, onNeedsRender, ...options }: StreamerOptions,
    createEngine: (streamer: SceneStreamer, watcher: Watcher) => Host,
  ) {
    const hear = onNotice && contained(onNotice);
    const hearOfTexture = onReallocate && contained(onReallocate);
    const demandHost = { isAhead: () => this.isAhead, rested: (hadOwnFrame: boolean) => this.rested(hadOwnFrame) };
    this.onDemand = onNeedsRender && new OnDemand(contained(onNeedsRender), demandHost);
    const reallocated = (texture: StreamedTexture): void => {
      this.engine.reallocated(texture);
      hearOfTexture?.(texture);
    };
    this.streamer = new SceneStreamer(
      tap.device,
      { ...options, onNotice: hear, onNeedsRender: this.onDemand?.ask, onReallocate: reallocated },
      {
        isUpToDate: () => this.isUpToDate(),
        feedbackBytes: () => this.watcher.bytes,
        unstreamedBytes: () => this.engine.unstreamedBytes(this.scans.scenes),
        whenLoaded: (begin) => this.whenLoaded(begin),
      },
    );
    this.streamer.pacing.onNews = this.waits.wake;
    this.scans = new Scans({
      track: (scene) => this.engine.track(scene, this.watcher.materials),
      changed: () => this.sceneChanged(),
      failed: (error) => this.watcher.warn(`A scene cannot be read, so only feedback speaks for it: ${error}`),
    });
    this.watcher = new Watcher(tap, this.streamer, {
      notify: hear ?? logWarning,
      requestFrame: () => this.onDemand?.check(),
      drawn: (scene, hasNewDraws) => this.scans.drawn(scene as Scene, hasNewDraws),
      left: (scene) => this.scans.forget(scene as Scene),
    });
    this.engine = createEngine(this.streamer, this.watcher);
    this.streamer.addProvider(new SceneProvider(this.watcher.views, this.scans));
  }

  update(scene: Scene, camera: Camera, seconds: number | undefined): void {
    // Textures are replaced in an update, which would tear a picture that is being drawn. The next render makes up for it.
    if (this.engine.isRendering) {
      this.clock.forgetUpdate();
      return;
    }
    const view = this.named.name(scene, camera);
    this.prepare(view);
    if (this.clock.updated(view, seconds !== undefined)) this.beginFrame(seconds);
    if (!this.named.isLeftUndrawn(view)) return;
    if (this.streamer.loop.isSettled) this.scans.scanNow();
    if (this.hasLoadWaiters || !this.streamer.loop.isSettled || this.isAhead || this.named.expectsPicture)
      this.dryRender(view);
  }

  /** For an app that draws by itself, and says only that a frame begins. */
  tick(framing: Framing<Scene, Camera> | undefined, seconds: number | undefined): void {
    if (framing) this.prepare(framing);
    if (this.clock.updated(this, seconds !== undefined)) this.beginFrame(seconds);
  }

  /**
   * Before a render that is inside no other.
   * @param isPlaced The scene and the camera stand as they will be drawn, so they may be read now.
   */
  beforeRender(onScreen: Framing<Scene, Camera> | undefined, isPlaced = false): void {
    this.lastShot = onScreen ?? this.lastShot;
    if (onScreen && isPlaced) this.prepare(onScreen);
    if (this.clock.rendered()) this.beginFrame(undefined);
  }

  /** After the submit of one of the renderer's pictures. */
  see(picture: Picture, shot: Shot & { scene: Scene }, isDry: boolean): void {
    this.named.drawn(shot.scene, isDry);
    const isUnscanned = this.scans.isUnreadable(shot.scene);
    this.watcher.see(picture, { ...shot, isUnscanned, isPredictable: this.scans.trackerOf(shot.scene)?.isPredictable });
  }

  end(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.onDemand?.end();
    this.engine.end();
    this.watcher.dispose();
    this.streamer.destroy();
    this.waits.end();
  }

  private get isAhead(): boolean {
    return this.watcher.isAhead || this.scans.isBehind || this.engine.hasChores;
  }

  private get hasLoadWaiters(): boolean {
    return !this.streamer.loop.waiters.isEmpty;
  }

  /** It notices a move that no frame has shown yet, and leaves acting on that to the next frame. */
  private isUpToDate(): boolean {
    if (this.isOver) return true;
    if (this.named.expectsPicture || this.isAhead) return false;
    if (this.engine.isRendering) return true;
    const camera = this.named.last?.camera;
    camera?.place();
    return !(camera && this.watcher.views.onlyViewOf(camera)?.isBehindCamera) && !this.scans.haveChanged();
  }

  private whenLoaded(begin: () => Promise<LoadResult>): Promise<LoadResult> {
    if (!this.isOver && !this.engine.isRendering) this.scans.scanNow();
    this.clock.takeIdleSeconds();
    return this.waits.during(begin());
  }

  /** Follows the named camera, and makes a first view of a scene that has not been drawn, so that the estimator can begin. */
  private prepare({ scene, camera }: Framing<Scene, Camera>): void {
    const { views } = this.watcher;
    camera.place();
    // Other views are a frame behind, since their cameras are known only as they are drawn.
    if (views.onlyViewOf(camera)?.followCamera()) this.streamer.sceneChanged();
    const first = this.scans.trackerOf(scene) ? undefined : views.claim(scene, camera, this.engine.canvasSize(), false);
    if (!first) return;
    this.scans.scanNow([scene]);
    first.isClaimed = false;
    first.followCamera();
  }

  /** @param seconds Default: real time. */
  private beginFrame(seconds: number | undefined): void {
    const elapsed = this.clock.takeSeconds();
    this.onDemand?.frameBegan();
    try {
      this.scans.advance((seconds ?? elapsed) || UNTIMED_FRAME_SECONDS);
      this.step(seconds ?? elapsed, this.watcher.beginFrame(this.named.undrawn));
    } catch (error) {
      this.watcher.fault(error);
    }
    this.named.undrawn.clear();
    this.waits.check();
    if (this.isAhead) this.onDemand?.check();
  }

  private step(seconds: number, views: readonly View[]): void {
    const { streamer, engine } = this;
    const wasSettled = streamer.loop.isSettled;
    streamer.update(seconds, views);
    const isQuiet = wasSettled && streamer.loop.isSettled && !engine.hasChores;
    if (!isQuiet && engine.follow()) streamer.sceneChanged();
  }

  /**
   * Only a timer lets time pass, or a fade would be news in every step. On the app's own clock none passes, but the
   * time limit of a wait still runs out.
   */
  private stepWithoutApp(cause: 'news' | 'time'): Promise<unknown> | undefined {
    const { clock, watcher } = this;
    if (!clock.isAppIdle) return undefined;
    const view = this.hasLoadWaiters ? (this.named.last ?? this.lastShot) : undefined;
    if (!clock.isReal) this.streamer.loop.waiters.skip(clock.takeIdleSeconds());
    if (view && (cause === 'time' || clock.pendingMs >= TIME_STEP_MS)) {
      this.prepare(view);
      if (clock.isReal) clock.forgetUpdate();
      this.beginFrame(clock.isReal ? undefined : 0);
      if (!this.streamer.loop.isWaitingForGpu) this.dryRender(view);
    } else {
      const passesTime = cause === 'time' && clock.isReal;
      // The streamer forgets views that it does not hear of.
      if (passesTime) for (const each of watcher.views.live) each.turn = 'waiting';
      this.step(passesTime ? clock.takeSeconds() : 0, []);
    }
    return this.isOver ? undefined : this.streamer.pacing.nextAnswer();
  }

  private dryRender({ scene, camera }: Framing<Scene, Camera>): void {
    this.engine.dryRender(scene, camera);
    // If the app does draw after all, that is the same view.
    this.watcher.views.endRun();
  }

  private rested(hadOwnFrame: boolean): void {
    this.scans.advance(Number.POSITIVE_INFINITY);
    const mayChangeUnseen = this.watcher.views.live.some(
      ({ announcesChanges, isShadow }) => !announcesChanges && !isShadow,
    );
    if (hadOwnFrame && mayChangeUnseen) this.streamer.sceneChanged();
  }

  private sceneChanged(): void {
    this.watcher.hasNews = true;
    this.streamer.sceneChanged();
  }
}

/** What has only made a picture sharper is no matter for the console. */
function logWarning({ severity, message }: Notice): void {
  if (severity !== 'info') console.warn(`mipstream: ${message}`);
}
