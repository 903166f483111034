import {
  type LoadOptions,
  type LoadResult,
  type Notice,
  type Statistics,
  type StreamerOptions,
  TextureStreamer,
} from 'mipstream';
import type * as THREE from 'three/webgpu';
import type { RenderContext } from './internals.ts';
import { type Holding, MapPool } from './map-pool.ts';
import { type BoundDraw, type LinkUser, RendererLink } from './renderer-link.ts';
import { unstreamedBytes } from './unstreamed-bytes.ts';
import { Watcher } from './watcher.ts';

const PUMP_MS = 4;
const UNTIMED_FRAME_SECONDS = 1 / 60;
/** With no update for this long, the app has no loop that would move loads along. */
const IDLE_MS = 100;
/** How often the scene is looked at for `whenLoaded`, in an app with no loop. */
const LOOK_MS = 30;
/** An app that has left a scene undrawn after this many updates in a row is not going to draw it. */
const UNDRAWN_UPDATES = 2;

export interface ThreeStatistics extends Statistics {
  /** The scenes' maps that do not stream, and so escape the budget. */
  unstreamedBytes: number;
}

/** A scene and a camera that the app has passed to `update`. */
interface Subject {
  scene: THREE.Object3D;
  camera: THREE.Camera;
  /** The scene's count of passes at its last update, and the updates since that last rose. */
  passes: number;
  undrawnUpdates: number;
  run: number;
}

/** The streamer, with what only the adapter knows added to its answers. */
export class SceneStreamer extends TextureStreamer {
  /** @internal */
  session!: Session;

  /** @internal Settled, as far as the streamer has been told. */
  get isIdle(): boolean {
    return super.isSettled;
  }

  override get isSettled(): boolean {
    // Looking may find a change, and tell the streamer of it.
    return this.isIdle && this.session.isUpToDate() && this.isIdle;
  }

  override statistics(): ThreeStatistics {
    return { ...super.statistics(), unstreamedBytes: this.session.unstreamedBytes() };
  }

  override whenLoaded(options?: LoadOptions): Promise<LoadResult> {
    return this.session.pumpFor(super.whenLoaded(options));
  }
}

/** One streamer on one renderer: its clock, and when it updates. */
export class Session implements LinkUser {
  readonly streamer: SceneStreamer;
  readonly link: RendererLink;
  readonly pool: MapPool;
  isOver = false;
  private readonly watcher: Watcher;
  private readonly said = new Set<string>();
  private readonly subjects = new WeakMap<THREE.Object3D, WeakMap<THREE.Camera, Subject>>();
  private readonly passCounts = new WeakMap<THREE.Object3D, number>();
  /** Scenes that `update` names and the app does not draw. */
  private readonly undrawn = new Set<THREE.Object3D>();
  private lastSubject: Subject | undefined;
  private readonly waits = new Map<() => boolean, () => void>();
  private loadWaiters = 0;
  private isPumping = false;
  /** `given` while the app passes the seconds. */
  private clock: 'real' | 'given' = 'real';
  private awaitsRender = false;
  private renderedRun = -1;
  private clockAt = performance.now();
  private frameAt = Number.NEGATIVE_INFINITY;
  /** Rises when the script that is running has ended. */
  private run = 0;
  private tickedRun = -1;
  private isRunOpen = false;
  private hasDrawn = false;
  /** A camera that has not been drawn yet has been passed to `update`. */
  private expectsPass = false;
  private isAsked = false;
  /** The app has drawn a frame that it was not asked for, since it last rested. */
  private hasOwnFrame = false;
  private restTimer: ReturnType<typeof setTimeout> | undefined;
  private askTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    renderer: THREE.WebGPURenderer,
    device: GPUDevice,
    private readonly options: StreamerOptions,
  ) {
    this.streamer = new SceneStreamer(device, {
      ...options,
      onNeedsRender: options.onNeedsRender && this.ask,
      onReallocate: (texture) => {
        this.pool.reallocated(texture);
        options.onReallocate?.(texture);
      },
    });
    this.streamer.session = this;
    this.link = RendererLink.of(renderer, device);
    this.pool = new MapPool(this.streamer, this.link);
    const host = { notify: this.notify, stirred: this.stirred };
    this.watcher = new Watcher(renderer, device, this.link, this.streamer, this.pool, host);
    this.link.join(this);
  }

  update(scene: THREE.Object3D, camera: THREE.Camera, seconds: number | undefined): void {
    // Textures are replaced in an update, which would break a pass that is open. The next render makes up for it.
    this.awaitsRender = !this.link.tap.isRendering;
    this.clock = seconds === undefined || !this.awaitsRender ? 'real' : 'given';
    if (!this.awaitsRender) return;
    this.openRun();
    const subject = this.subjectOf(scene, camera);
    const passes = this.passCounts.get(scene) ?? 0;
    subject.undrawnUpdates = passes === subject.passes ? subject.undrawnUpdates + 1 : 0;
    subject.passes = passes;
    if (subject.undrawnUpdates > 0) this.undrawn.add(scene);
    this.followCamera(subject);
    this.watcher.expect(scene, camera);
    // An update for each of several cameras is one frame.
    if (this.tickedRun !== this.run || subject.run === this.run) this.tick(seconds);
    subject.run = this.run;
    this.lastSubject = subject;
    if (subject.undrawnUpdates >= UNDRAWN_UPDATES && (this.loadWaiters > 0 || !this.streamer.isSettled))
      this.rehearse(subject);
  }

  beforeRender(): void {
    this.openRun();
    // An update that no render has followed yet is this frame's. An app on a clock of its own makes every update.
    const isUpdated = this.tickedRun === this.run || this.awaitsRender || this.clock === 'given';
    if (!isUpdated && this.renderedRun !== this.run) this.tick(undefined);
    this.renderedRun = this.run;
    this.awaitsRender = false;
  }

  beginPass(scene: THREE.Object3D, context: RenderContext, isNested: boolean): void {
    if (!this.link.tap.isRehearsing) this.passCounts.set(scene, (this.passCounts.get(scene) ?? 0) + 1);
    this.hasDrawn = true;
    this.expectsPass = false;
    this.watcher.beginPass(scene, context, isNested);
  }

  draw(bound: BoundDraw): void {
    this.watcher.draw(bound);
  }

  endPass(): void {
    this.watcher.endPass();
  }

  compute(holding: Holding): void {
    this.watcher.needsWhole(holding, 'lookup');
  }

  /** For `isSettled`, which must notice a move that no frame has shown yet. */
  isUpToDate(): boolean {
    if (this.isOver) return true;
    if (!this.link.tap.isRendering) {
      this.watcher.lookAround();
      if (this.lastSubject) this.followCamera(this.lastSubject);
    }
    return !this.expectsPass && !this.watcher.isAhead;
  }

  unstreamedBytes(): number {
    return unstreamedBytes(this.watcher.scenes.trackers.keys(), this.watcher.draws.otherTextures);
  }

  /** Moves loads along until the condition holds, or the session is over. */
  until(isDone: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.waits.set(() => isDone(), resolve);
      void this.pump();
    });
  }

  pumpFor<Result>(promise: Promise<Result>): Promise<Result> {
    this.loadWaiters++;
    void this.pump();
    return promise.finally(() => this.loadWaiters--);
  }

  readonly notify = (key: string, notice: Notice): void => {
    if (this.said.has(key)) return;
    this.said.add(key);
    if (this.options.onNotice) this.options.onNotice(notice);
    // What has only made a picture sharper is no matter for the console.
    else if (notice.severity !== 'info') console.warn(`mipstream: ${notice.message}`);
  };

  end(): void {
    if (this.isOver) return;
    this.isOver = true;
    clearTimeout(this.askTimer);
    this.link.users.splice(this.link.users.indexOf(this), 1);
    this.pool.releaseAll();
    this.watcher.dispose();
    this.streamer.destroy();
  }

  private tick(seconds: number | undefined): void {
    const { views, materials, draws } = this.watcher;
    this.tickedRun = this.run;
    this.frameAt = performance.now();
    this.hasOwnFrame ||= !this.isAsked;
    this.isAsked = false;
    clearTimeout(this.restTimer);
    const elapsed = this.elapsed();
    draws.rebuildMisbuilt();
    materials.tick();
    this.watcher.scanDrawn((seconds ?? elapsed) || UNTIMED_FRAME_SECONDS);
    this.watcher.hasNews = false;
    if (this.hasDrawn) views.age(this.undrawn);
    this.hasDrawn = false;
    this.undrawn.clear();
    views.run++;
    for (const view of views.live) {
      view.isNamed = true;
      view.isAhead = false;
    }
    this.step(seconds ?? elapsed, views.live);
    if (this.watcher.isAhead) this.stirred();
  }

  private step(seconds: number, views: Parameters<TextureStreamer['update']>[1]): void {
    const wasIdle = this.streamer.isIdle;
    this.streamer.update(seconds, views);
    const isIdle = wasIdle && this.streamer.isIdle && !this.pool.hasChores;
    if (!isIdle && this.pool.follow()) this.streamer.sceneChanged();
  }

  private elapsed(): number {
    const before = this.clockAt;
    this.clockAt = performance.now();
    return (this.clockAt - before) / 1000;
  }

  private rehearse({ scene, camera }: Subject): void {
    this.link.tap.rehearse(scene, camera);
    // If the app does draw after all, that is the same view.
    this.watcher.views.run++;
  }

  private subjectOf(scene: THREE.Object3D, camera: THREE.Camera): Subject {
    const byCamera = this.subjects.get(scene) ?? new WeakMap<THREE.Camera, Subject>();
    this.subjects.set(scene, byCamera);
    const subject = byCamera.get(camera) ?? { scene, camera, passes: -1, undrawnUpdates: 0, run: -1 };
    byCamera.set(camera, subject);
    this.expectsPass ||= subject.passes < 0;
    return subject;
  }

  /** Other views are a frame behind, since their cameras are known only as they are drawn. */
  private followCamera({ camera }: Subject): void {
    if (camera.matrixWorldAutoUpdate) camera.updateWorldMatrix(true, false);
    if (this.watcher.views.onlyViewOf(camera)?.followCamera()) this.streamer.sceneChanged();
  }

  private openRun(): void {
    if (this.isRunOpen) return;
    this.isRunOpen = true;
    queueMicrotask(this.closeRun);
  }

  private readonly closeRun = (): void => {
    this.isRunOpen = false;
    this.run++;
    this.watcher.views.run++;
  };

  /** Stands in for the app's loop, while there is none and something waits. */
  private async pump(): Promise<void> {
    if (this.isPumping) return;
    this.isPumping = true;
    while (this.waits.size > 0 || (this.loadWaiters > 0 && !this.isOver)) {
      await new Promise((resolve) => setTimeout(resolve, PUMP_MS));
      if (!this.isOver && performance.now() - this.frameAt > IDLE_MS) this.pumpOnce();
      for (const [isDone, resolve] of this.waits) {
        if (!this.isOver && !isDone()) continue;
        this.waits.delete(isDone);
        resolve();
      }
    }
    this.isPumping = false;
  }

  private pumpOnce(): void {
    const { lastSubject, frameAt } = this;
    const isTimed = this.clock !== 'given';
    if (this.loadWaiters > 0 && lastSubject && isTimed) {
      if (performance.now() - this.clockAt < LOOK_MS) return;
      this.followCamera(lastSubject);
      this.watcher.expect(lastSubject.scene, lastSubject.camera);
      this.tick(undefined);
      this.awaitsRender = false;
      this.frameAt = frameAt;
      this.rehearse(lastSubject);
      return;
    }
    // On the app's own clock no time passes. On the real one, the streamer forgets views that it does not hear of.
    if (isTimed) for (const view of this.watcher.views.live) view.isNamed = false;
    this.step(isTimed ? this.elapsed() : 0, []);
  }

  private readonly stirred = (): void => {
    if (!this.options.onNeedsRender || this.askTimer !== undefined) return;
    this.askTimer = setTimeout(() => {
      this.askTimer = undefined;
      if (this.isOver) return;
      if (this.watcher.isAhead) this.ask();
      clearTimeout(this.restTimer);
      if (!this.isAsked) this.restTimer = setTimeout(this.rested, IDLE_MS);
    });
  };

  /** The app has stopped drawing, so what its last frames changed must be found now or never. */
  private readonly rested = (): void => {
    if (this.isOver) return;
    this.watcher.scanDrawn(Number.POSITIVE_INFINITY);
    if (this.hasOwnFrame && this.watcher.mayChangeUnseen) this.streamer.sceneChanged();
    this.hasOwnFrame = false;
    if (this.watcher.isAhead) this.ask();
  };

  /** Once between two frames, and not before the first, when there is no picture to improve. */
  private readonly ask = (): void => {
    if (this.isAsked || this.isOver || this.tickedRun < 0) return;
    this.isAsked = true;
    this.options.onNeedsRender?.();
  };
}
