import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { Observable } from '@babylonjs/core/Misc/observable.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { Shot } from '../../tap/views/watcher.ts';
import type { Framing } from '../common/clock/named-views.ts';
import type { FrameEngine } from '../common/lifecycle/device-link.ts';
import type { SceneReader } from '../common/scene/list-tracker.ts';
import type { MatrixEye } from '../common/scene/matrix-eye.ts';
import { OWN_SLOTS } from './materials.ts';
import { Passes } from './passes.ts';
import { readerOf, unstreamedBytes } from './scene-reader.ts';

/** Follows what an engine's scenes are drawing, by their observables. */
export class Frames implements FrameEngine {
  readonly ownSlots = OWN_SLOTS;
  readonly passes: Passes;
  isRendering = false;
  /** The scenes whose rendering groups are being drawn, innermost last. */
  private readonly drawing: Scene[] = [];
  private readonly scenes = new WeakSet<object>();
  private isDisposed = false;

  constructor(
    private readonly engine: AbstractEngine,
    private readonly beforeFrame: (framing: Framing<object, MatrixEye> | undefined) => void,
  ) {
    this.passes = new Passes(engine);
  }

  listen(): void {
    const { engine } = this;
    this.on(engine.onNewSceneAddedObservable, this.follow);
    this.on(engine.onEndFrameObservable, () => {
      this.isRendering = false;
      this.drawing.length = 0;
    });
  }

  canvasSize(): { width: number; height: number } {
    return { width: this.engine.getRenderWidth(true), height: this.engine.getRenderHeight(true) };
  }

  shot(): Shot | undefined {
    const scene = this.drawing.at(-1);
    return scene && this.passes.current(scene);
  }

  draw(scene: object): void {
    const { engine } = this;
    engine.beginFrame();
    (scene as Scene).render(false, true);
    engine.endFrame();
  }

  readerOf(scene: object): SceneReader<object, object> | undefined {
    return this.scenes.has(scene) ? readerOf(scene as Scene) : undefined;
  }

  unstreamedBytes(scenes: readonly object[]): number {
    return scenes.reduce((sum, scene) => sum + (this.scenes.has(scene) ? unstreamedBytes(scene as Scene) : 0), 0);
  }

  dispose(): void {
    this.isDisposed = true;
  }

  private readonly follow = (scene: Scene): void => {
    if (this.scenes.has(scene)) return;
    this.scenes.add(scene);
    this.on(scene.onBeforeRenderObservable, () => {
      const camera = scene.activeCameras?.[0] ?? scene.activeCamera;
      // A rig draws through its sub-cameras, which are known as they draw.
      const isOwn = camera && camera.rigCameras.length === 0;
      if (!this.isRendering) this.beforeFrame(isOwn ? { scene, camera: this.passes.eyeOf(camera) } : undefined);
      this.isRendering = true;
    });
    this.on(scene.onBeforeRenderingGroupObservable, () => this.drawing.push(scene));
    this.on(scene.onAfterRenderingGroupObservable, () => this.drawing.pop());
  };

  private on<Event>(observable: Observable<Event>, callback: (event: Event) => void): void {
    const observer = observable.add((event) => (this.isDisposed ? observable.remove(observer) : callback(event)));
  }
}
