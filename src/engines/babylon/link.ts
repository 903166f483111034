import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { WebGPUEngine } from '@babylonjs/core/Engines/webgpuEngine.js';
import type { BaseTexture } from '@babylonjs/core/Materials/Textures/baseTexture.js';
import type { ProceduralTexture } from '@babylonjs/core/Materials/Textures/Procedurals/proceduralTexture.js';
import type { RenderingGroupInfo } from '@babylonjs/core/Rendering/renderingManager.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { KnownTexture } from '../../tap/views/census.ts';
import type { ViewInfo } from '../../tap/views/view.ts';
import { catchDevice } from '../../tap/webgpu/catch-device.ts';
import { WebGpuTap } from '../../tap/webgpu/tap.ts';
import { FrameLink } from '../common/lifecycle/frame-link.ts';
import { isBefore } from '../common/lifecycle/releases.ts';
import { startOnWebGl } from '../common/lifecycle/webgl-start.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import type { SceneReader } from '../common/scene/scene-reader.ts';
import { deviceOf, forgetBindings, forgetUntapped, forgetUntappedPrograms } from './internals.ts';
import { knownTexturesOf } from './known-textures.ts';
import { OWN_SLOTS } from './materials.ts';
import { readerOf } from './scene-reader.ts';
import { holdCanvasCopies, holdScreenshotTarget } from './screenshots.ts';
import { mapOf } from './streamed-texture.ts';
import { TextureHooks } from './texture-hooks.ts';
import { Views } from './views.ts';

const OLDEST_RELEASE = '8.0';

/** Follows what an engine's scenes are drawing, by their observables. */
export class BabylonLink extends FrameLink {
  readonly ownSlots = OWN_SLOTS;
  readonly views: Views;
  isRendering = false;
  hooks: TextureHooks | undefined;
  /** The one whose render is inside no other's. */
  private outerScene: Scene | undefined;
  /** The scenes whose rendering groups are being drawn, innermost last. */
  private readonly drawing: Scene[] = [];
  private readonly scenes = new WeakSet<object>();

  constructor(private readonly engine: AbstractEngine) {
    super();
    this.views = new Views(engine);
    const release: string = Reflect.get(engine.constructor, 'Version');
    if (isBefore(release, OLDEST_RELEASE))
      this.refuse(`Babylon.js ${release} is older than ${OLDEST_RELEASE}, so textures load whole, as usual.`);
    else if (engine.isWebGPU) this.startWith(engine as WebGPUEngine);
    else this.startOnWebGl();
    holdCanvasCopies(engine, this.waiters, () => {
      // An app with no loop has drawn the frame that it meant for the screenshot already.
      if (engine.activeRenderLoops.length > 0 || engine.isDisposed) return;
      engine.beginFrame();
      for (const scene of engine.scenes) if (scene.activeCamera) scene.render(false, true);
      engine.endFrame();
    });
  }

  canvasSize(): { width: number; height: number } {
    return { width: this.engine.getRenderWidth(true), height: this.engine.getRenderHeight(true) };
  }

  readerOf(scene: object): SceneReader<object, object> | undefined {
    return this.scenes.has(scene) ? readerOf(scene as Scene) : undefined;
  }

  knownTextures(): KnownTexture[] {
    return knownTexturesOf(this.engine);
  }

  /** Returns a URL with which a `Texture` shows the file. Babylon shares one texture among all that have the same. */
  offer(name: string, file: MapFile): string {
    const url = `data:${name}`;
    this.hooks?.offers.set(url, file);
    return url;
  }

  /** For an engine whose start was under way when the link was made, or over. */
  startIfReady(): void {
    const device = this.hasStarted ? undefined : deviceOf(this.engine);
    if (!device) return;
    this.start(WebGpuTap.of(device));
    forgetUntapped(this.engine as WebGPUEngine);
  }

  /** Apps that draw on demand, as Babylon's Viewer does, draw when a camera has changed. */
  requestFrame(): void {
    for (const { activeCamera: camera } of this.engine.scenes)
      camera?.onViewMatrixChangedObservable.notifyObservers(camera);
  }

  protected override adopterChanged(): void {
    super.adopterChanged();
    if (this.adopter) this.hooks?.adoption.adoptOld();
  }

  protected override currentView(): ViewInfo | undefined {
    const scene = this.drawing.at(-1);
    return scene && this.views.current(scene);
  }

  protected override redrawOutsideScenes(): void {
    for (const { proceduralTextures } of this.engine.scenes)
      for (const each of (proceduralTextures as ProceduralTexture[] | undefined) ?? [])
        if (each.refreshRate === 0 && (Object.values(each._textures) as BaseTexture[]).some(mapOf))
          each.resetRefreshCounter();
  }

  protected draw(scene: object): void {
    const { engine } = this;
    engine.beginFrame();
    (scene as Scene).render(false, true);
    engine.endFrame();
  }

  protected connect(): () => void {
    const { engine } = this;
    for (const scene of engine.scenes) this.follow(scene);
    engine.onNewSceneAddedObservable.add(this.follow);
    engine.onEndFrameObservable.add(this.endFrame);
    return () => {
      for (const scene of engine.scenes) this.hook(scene, 'removeCallback');
      engine.onNewSceneAddedObservable.removeCallback(this.follow);
      engine.onEndFrameObservable.removeCallback(this.endFrame);
      this.endFrame();
    };
  }

  private hook(scene: Scene, method: 'add' | 'removeCallback'): void {
    scene.onBeforeRenderObservable[method](this.beforeScene);
    if (!this.engine.isWebGPU) scene.onAfterRenderObservable[method](this.afterScene);
    scene.onNewTextureAddedObservable[method](this.onNewTexture);
    scene.onBeforeRenderingGroupObservable[method](this.beforeGroup);
    scene.onAfterRenderingGroupObservable[method](this.afterGroup);
  }

  private startOnWebGl(): void {
    const { engine } = this;
    startOnWebGl(this, Reflect.get(engine, '_gl'), async () => () => {
      // After a loss, Babylon asks for its textures by itself.
      if (Reflect.get(engine, '_contextWasLost')) return;
      this.followDevice();
      forgetBindings(engine);
      this.requestFrame();
    });
    if (!this.tap) return;
    this.hooks = new TextureHooks(engine as WebGPUEngine, this);
    engine.onContextRestoredObservable.add(() => this.followDevice());
    engine.onDisposeObservable.add(() => this.disposeAll());
    forgetUntappedPrograms(engine);
  }

  private startWith(engine: WebGPUEngine): void {
    const { initAsync } = engine;
    this.hooks = new TextureHooks(engine, this);
    // Babylon calls it again after a device loss.
    engine.initAsync = (...parts) =>
      catchDevice(
        () => initAsync.apply(engine, parts),
        (device) => this.start(WebGpuTap.of(device)),
      );
    engine.onContextRestoredObservable.add(() => this.followDevice());
    engine.onDisposeObservable.add(() => this.disposeAll());
    engine.onBeginFrameObservable.addOnce(() => this.startIfReady());
    this.startIfReady();
  }

  private readonly waiters = () => this.attachments.filter(({ session }) => session && !session.watcher.kept.shot);

  private readonly onNewTexture = (texture: BaseTexture): void => holdScreenshotTarget(texture, this.waiters);

  private readonly follow = (scene: Scene): void => {
    this.scenes.add(scene);
    this.hook(scene, 'add');
  };

  private readonly beforeGroup = ({ scene }: RenderingGroupInfo): void => {
    this.drawing.push(scene);
    // The draws of a snapshot are run when the camera's pass ends.
    if (this.engine.snapshotRendering) this.views.current(scene);
  };

  private readonly afterGroup = (): void => void this.drawing.pop();

  private readonly beforeScene = (scene: Scene): void => {
    const camera = scene.activeCameras?.[0] ?? scene.activeCamera;
    // A rig draws through its sub-cameras, which are known as they draw.
    const isOwn = camera && camera.rigCameras.length === 0;
    if (!this.isRendering) this.beforeRender(isOwn ? { scene, camera: this.views.cameraOf(camera) } : undefined, true);
    this.isRendering = true;
    this.outerScene ??= scene;
  };

  /** On WebGL, an app need not begin and end its frames. */
  private readonly afterScene = (scene: Scene): void => {
    if (scene === this.outerScene) this.endFrame();
  };

  private readonly endFrame = (): void => {
    this.tap?.submit?.();
    this.isRendering = false;
    this.outerScene = undefined;
    this.drawing.length = 0;
  };
}
