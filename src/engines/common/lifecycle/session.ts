import type { LoadResult, Notice, StreamedTexture, StreamerOptions, View } from 'mipstream';
import type { DrawList } from '../../../tap/views/draws.ts';
import type { Tap } from '../../../tap/views/tap.ts';
import type { ViewInfo } from '../../../tap/views/view.ts';
import { Watcher } from '../../../tap/views/watcher.ts';
import { FrameClock } from '../clock/frame-clock.ts';
import { type EngineCamera, type Framing, NamedViews } from '../clock/named-views.ts';
import { OnDemand } from '../clock/on-demand.ts';
import { UnansweredRequest } from '../clock/unanswered-request.ts';
import { TIME_STEP_MS, Waits } from '../clock/waits.ts';
import type { PoolHost } from '../maps/map-binding.ts';
import { MapPool } from '../maps/map-pool.ts';
import { Scans } from '../scene/scans.ts';
import { SceneProvider } from '../scene/scene-provider.ts';
import type { SceneReader } from '../scene/scene-reader.ts';
import { NO_SCENE, SceneTracker } from '../scene/scene-tracker.ts';
import { contained } from './callbacks.ts';
import { Escapes, type EscapesHost } from './escapes.ts';
import { SceneStreamer } from './scene-streamer.ts';

const UNTIMED_FRAME_SECONDS = 1 / 60;

/** What a session needs of an engine. */
export interface Engine extends PoolHost, EscapesHost {
  /** While the tap is loading. */
  readonly starting?: Promise<void> | undefined;
  /** `doChores` has something to do, even if the streamer has not. */
  readonly hasChores?: boolean;
  /** After each update in which there was work. */
  doChores?(): void;
  canvasSize(): { width: number; height: number };
  /** Goes through a render, for the tap to see the draws of a scene that the app is not drawing. */
  dryRender(scene: object, camera: EngineCamera): void;
  /** Undefined for an object that is none of its scenes. */
  readerOf(scene: object): SceneReader<object, object> | undefined;
  /** The engine's own way to ask an app that draws on demand for a frame. */
  requestFrame?(): void;
}

/** One streamer at work in an engine. It joins the clock, the waits, the maps, the scans and the tap's watcher. */
export class Session {
  readonly streamer: SceneStreamer;
  readonly watcher: Watcher;
  readonly pool: MapPool;
  private readonly waits = new Waits({
    hasFrames: () => !this.clock.isAppIdle && !this.pool.isSuspended,
    step: (cause) => this.stepWithoutApp(cause),
    fault: (error) => this.watcher.fault(error),
  });
  isOver = false;
  private readonly clock = new FrameClock(() => this.watcher.views.endRun());
  private readonly named = new NamedViews();
  private readonly scans: Scans;
  private readonly onDemand: OnDemand | undefined;
  private readonly unanswered = new UnansweredRequest(
    () => this.engine.requestFrame?.(),
    () => this.warnOfRest(),
  );
  private escapes: Escapes;
  /** What an app that never calls `update` has last drawn to the screen. */
  private lastFraming: Framing | undefined;
  /** The canvas's size when the views were last told of it. */
  private canvas = { width: 0, height: 0 };

  constructor(
    tap: Tap,
    private engine: Engine,
    { onNotice, onReallocate, onNeedsRender, ...options }: StreamerOptions,
    private readonly adopts: boolean,
  ) {
    const hear = onNotice && contained(onNotice);
    const hearOfTexture = onReallocate && contained(onReallocate);
    const demandHost = { isAhead: () => this.isAhead, rested: (hadOwnFrame: boolean) => this.rested(hadOwnFrame) };
    // An app that was written with no thought of streaming may well draw on demand.
    const requestFrame = onNeedsRender ?? (adopts ? () => void this.unanswered.begin() : undefined);
    this.onDemand = requestFrame && new OnDemand(contained(requestFrame), demandHost);
    this.escapes = new Escapes(tap.census, engine, adopts);
    const reallocated = (texture: StreamedTexture): void => {
      this.pool.reallocated(texture);
      hearOfTexture?.(texture);
    };
    this.streamer = new SceneStreamer(
      tap.createBackend,
      {
        ...options,
        compress: options.compress && !tap.isWebGl,
        tiles: options.tiles && !tap.isWebGl,
        onNotice: hear,
        onNeedsRender: this.onDemand?.ask,
        onReallocate: reallocated,
      },
      {
        isUpToDate: () => this.isUpToDate(),
        feedbackBytes: () => this.watcher.bytes,
        unstreamed: () => this.escapes.list(),
        whenLoaded: (begin) => this.whenLoaded(begin),
      },
    );
    this.streamer.pacing.onNews = this.waits.wake;
    this.scans = new Scans({
      track: (scene) =>
        new SceneTracker(this.engine.readerOf(scene) ?? NO_SCENE, this.watcher.materials, (map) =>
          this.pool.bindingOf(map),
        ),
      changed: () => this.sceneChanged(),
      failed: (error) => this.watcher.warn(`A scene cannot be read, so only feedback speaks for it: ${error}`),
    });
    this.watcher = new Watcher(tap, this.streamer, {
      canvasSize: () => this.engine.canvasSize(),
      notify: hear ?? logWarning,
      requestFrame: () => this.onDemand?.check(),
      knowledgeOf: (scene) => this.scans.knowledgeOf(scene),
      drawn: (scene, hasNewStates) => this.scans.drawn(scene, hasNewStates),
      left: (scene) => this.scans.forget(scene),
    });
    this.pool = new MapPool(this.streamer, this.watcher, engine, this.waits);
    this.streamer.addProvider(new SceneProvider(this.watcher.views, this.scans));
    if (options.compress && tap.isWebGl)
      this.watcher.warn('The encoders of compress need WebGPU, so on WebGL textures stay as their files are.');
    if (options.tiles && tap.isWebGl)
      this.watcher.warn('Tiles need WebGPU, so on WebGL textures stream by whole levels.');
  }

  /** The app has named what it will draw. */
  update(scene: object, camera: EngineCamera, seconds: number | undefined): void {
    if (this.engine.starting) this.named.name(scene, camera);
    if (this.pool.isSuspended) return;
    // Textures are replaced in an update, which would tear a picture that is being drawn. The next render makes up for it.
    if (this.engine.isRendering) {
      this.clock.forgetUpdate();
      return;
    }
    const view = this.named.name(scene, camera);
    this.prepare(view);
    if (this.clock.updated(view, seconds !== undefined)) this.beginFrame(seconds);
    if (!this.named.isLeftUndrawn(view)) return;
    if (this.streamer.pacing.isSettled) this.scans.scanNow();
    if (this.streamer.pacing.hasWaiters || !this.streamer.pacing.isSettled || this.isAhead || this.named.expectsDraw)
      this.dryRender(view);
  }

  /** For an app that draws by itself, and says only that a frame begins. */
  tick(framing: Framing | undefined, seconds: number | undefined): void {
    if (this.pool.isSuspended) return;
    if (framing) this.prepare(framing);
    if (this.clock.updated(this, seconds !== undefined)) this.beginFrame(seconds);
  }

  /** Runs a frame of streaming in real time, whatever the app's own clock does. */
  runFrame(): void {
    if (!this.engine.isRendering && !this.pool.isSuspended) this.beginFrame(undefined);
  }

  beforeRender(onScreen: Framing | undefined, isPlaced: boolean): void {
    this.lastFraming = onScreen ?? this.lastFraming;
    if (onScreen && isPlaced) this.prepare(onScreen);
    if (this.clock.rendered()) this.beginFrame(undefined);
  }

  /** After the submit of one of the renderer's lists. */
  see(list: DrawList, view: ViewInfo | undefined, isDry: boolean): void {
    if (view) this.named.drawn(view.scene, isDry);
    this.watcher.see(list, view);
  }

  /** The device has gone. All levels, loads and waits end, and all that the app has set stays for `resume`. */
  suspend(): void {
    if (this.pool.isSuspended) return;
    this.pool.isSuspended = true;
    this.forgetViews();
    this.streamer.suspend();
    this.waits.check();
  }

  resume(tap: Tap, engine: Engine): void {
    const { pool } = this;
    this.engine = pool.host = engine;
    this.watcher.setTap(tap);
    this.escapes = new Escapes(tap.census, engine, this.adopts);
    this.streamer.setBackend(tap.createBackend);
    pool.isSuspended = false;
    for (const binding of pool.bindings) binding.show();
  }

  end(): void {
    this.isOver = true;
    this.onDemand?.end();
    this.unanswered.end();
    for (const binding of this.pool.bindings) this.pool.release(binding);
    this.forgetViews();
    this.streamer.destroy();
    this.waits.end();
  }

  private get isAhead(): boolean {
    return !this.pool.isSuspended && (this.watcher.isAhead || this.scans.isBehind || this.hasChores);
  }

  private get hasNewCanvas(): boolean {
    const { width, height } = this.engine.canvasSize();
    return width !== this.canvas.width || height !== this.canvas.height;
  }

  private get hasChores(): boolean {
    return this.pool.hasChores || this.engine.hasChores === true;
  }

  private forgetViews(): void {
    this.watcher.forgetViews();
    this.named.forget();
    this.lastFraming = undefined;
  }

  /** It notices a move that no frame has shown yet, and leaves acting on that to the next frame. */
  private isUpToDate(): boolean {
    if (this.isOver) return true;
    if (this.engine.starting || this.named.expectsDraw || this.isAhead) return false;
    if (this.engine.isRendering) return true;
    if (this.hasNewCanvas && this.canvas.width > 0 && this.watcher.views.live.length > 0) return false;
    const camera = this.named.last?.camera;
    camera?.place();
    return !(camera && this.watcher.views.onlyViewOf(camera)?.isBehindCamera) && !this.scans.haveChanged();
  }

  private whenLoaded(begin: () => Promise<LoadResult>): Promise<LoadResult> {
    if (this.engine.starting) return this.engine.starting.then(() => this.whenLoaded(begin));
    if (this.pool.isSuspended && !this.isOver) return Promise.resolve({ complete: false, overBudget: false });
    if (!this.isOver && !this.engine.isRendering) {
      this.scans.scanNow();
      this.followCanvas();
    }
    this.clock.takeIdleSeconds();
    return this.waits.during(begin());
  }

  /** Follows the named camera, and makes a first view of a scene that has not been drawn, so that the estimator can begin. */
  private prepare({ scene, camera }: Framing): void {
    const { views } = this.watcher;
    camera.place();
    this.followCanvas();
    // Other views are a frame behind, since their cameras are known only as they are drawn.
    if (views.onlyViewOf(camera)?.followCamera()) this.streamer.sceneChanged();
    const first = this.scans.trackerOf(scene) ? undefined : views.claim(scene, camera, this.engine.canvasSize(), false);
    if (!first) return;
    this.scans.scanNow([scene]);
    first.isClaimed = false;
    first.followCamera();
  }

  /** A new size or pixel ratio counts before anything is drawn with it. */
  private followCanvas(): void {
    if (!this.hasNewCanvas) return;
    const [old, { width, height }] = [this.canvas, this.engine.canvasSize()];
    this.canvas = { width, height };
    const resized = this.watcher.views.live.filter((view) => !view.isShadow && !view.shot);
    for (const view of resized) if (view.isSized(old) && width * height > 0) view.resize(this.canvas);
    if (old.width > 0 && resized.length > 0) this.sceneChanged();
  }

  /** @param seconds Default: real time. */
  private beginFrame(seconds: number | undefined): void {
    const elapsed = this.clock.takeSeconds();
    this.onDemand?.frameBegan();
    this.unanswered.end();
    try {
      this.followCanvas();
      const escapes = this.escapes.warningFor(this.streamer.settings.budgetBytes);
      if (escapes) this.watcher.warn(escapes, 'escapes');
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
    const wasSettled = streamer.pacing.isSettled;
    streamer.update(seconds, views);
    if (wasSettled && streamer.pacing.isSettled && !this.hasChores) return;
    engine.doChores?.();
    if (this.pool.follow()) streamer.sceneChanged();
  }

  /**
   * Only a timer lets time pass, or a fade would be news in every step. On the app's own clock none passes, but the
   * time limit of a wait still runs out.
   */
  private stepWithoutApp(cause: 'news' | 'time'): Promise<unknown> | undefined {
    const { clock, watcher } = this;
    if (this.pool.isSuspended) return undefined;
    const view = this.streamer.pacing.hasWaiters ? (this.named.last ?? this.lastFraming) : undefined;
    if (!clock.isReal) this.streamer.pacing.skipWaits(clock.takeIdleSeconds());
    if (view && (cause === 'time' || clock.pendingMs >= TIME_STEP_MS)) {
      this.prepare(view);
      if (clock.isReal) clock.forgetUpdate();
      this.beginFrame(clock.isReal ? undefined : 0);
      if (!this.streamer.pacing.isWaitingForGpu) this.dryRender(view);
    } else {
      const passesTime = cause === 'time' && clock.isReal;
      // The streamer forgets views that it does not hear of.
      if (passesTime) for (const each of watcher.views.live) each.turn = 'waiting';
      this.step(passesTime ? clock.takeSeconds() : 0, []);
    }
    return this.isOver ? undefined : this.streamer.pacing.nextAnswer();
  }

  private dryRender({ scene, camera }: Framing): void {
    this.engine.dryRender(scene, camera);
    // If the app does draw after all, that is the same view.
    this.watcher.views.endRun();
  }

  private warnOfRest(): void {
    const { pacing, textures } = this.streamer;
    const isBlurred = textures.some(({ shownLevel, levelCount, error }) => (shownLevel > 0 || !levelCount) && !error);
    if (isBlurred && !pacing.isSettled && !pacing.hasWaiters && !this.pool.isSuspended)
      this.watcher.warn(
        'The app has stopped drawing before its textures were sharp. Pass onNeedsRender, to draw again.',
      );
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
