import {
  type AppBase,
  type Asset,
  type CameraComponent,
  type LightComponent,
  Mat4,
  SHADOWUPDATE_NONE,
  SHADOWUPDATE_THISFRAME,
  Texture,
  version,
} from 'playcanvas';
import type { KnownTexture } from '../../tap/views/census.ts';
import type { DrawList } from '../../tap/views/draws.ts';
import type { ViewInfo } from '../../tap/views/view.ts';
import { catchDevice } from '../../tap/webgpu/catch-device.ts';
import { WebGpuTap } from '../../tap/webgpu/tap.ts';
import { FrameLink } from '../common/lifecycle/frame-link.ts';
import { isBefore } from '../common/lifecycle/releases.ts';
import { startOnWebGl } from '../common/lifecycle/webgl-start.ts';
import { MatrixCamera } from '../common/scene/matrix-camera.ts';
import type { SceneReader } from '../common/scene/scene-reader.ts';
import { streamContainer } from './containers.ts';
import { canHookTextures, deviceOf, forgetUntapped } from './internals.ts';
import { knownTexturesOf } from './known-textures.ts';
import { OWN_SLOTS } from './materials.ts';
import { readerOf } from './scene-reader.ts';
import { mapOf } from './streamed-texture.ts';
import { streamTextureAssets } from './texture-assets.ts';
import { noteArraysOf } from './texture-contents.ts';
import { TextureHooks } from './texture-hooks.ts';

const OLDEST_RELEASE = '2.8';

/** PlayCanvas keeps its projections in WebGL's range of depths, and converts them as it draws. */
const TO_WEBGPU_DEPTH = new Mat4().set([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0.5, 0, 0, 0, 0.5, 1]);

type CameraView = ViewInfo & { camera: MatrixCamera; flipsY: boolean };

/** Follows what an app is drawing, by its events. */
export class PlayCanvasLink extends FrameLink {
  readonly ownSlots = OWN_SLOTS;
  isRendering = false;
  hooks: TextureHooks | undefined;
  /** The camera whose layer is being drawn. */
  private camera: CameraComponent | undefined;
  private readonly views = new WeakMap<CameraComponent, CameraView>();
  private readonly matrices = { view: new Mat4(), projection: new Mat4() };
  private readonly headset: ViewInfo;
  private readonly shadows: ViewInfo;

  constructor(private readonly app: AppBase) {
    super();
    this.headset = { scene: app, purpose: 'screen' };
    this.shadows = { scene: app, purpose: 'shadow', redraw: () => this.redrawShadows() };
    const graphics = app.graphicsDevice;
    const device = graphics.isWebGPU ? deviceOf(graphics) : undefined;
    if (isBefore(version, OLDEST_RELEASE) || !canHookTextures(graphics))
      this.refuse(`mipstream does not work with PlayCanvas ${version}, so textures load whole, as usual.`);
    else if (device) this.startWith(device);
    else startOnWebGl(this, Reflect.get(graphics, 'gl'), async () => () => this.tapChanged());
    if (!this.tap) return;
    forgetUntapped(graphics);
    this.hooks = new TextureHooks(graphics, this);
    streamTextureAssets(app, this.hooks, this);
    graphics.on('destroy', () => this.disposeAll());
  }

  matricesOf(camera: CameraComponent): MatrixCamera {
    return this.viewOf(camera).camera;
  }

  canvasSize(): { width: number; height: number } {
    return this.app.graphicsDevice;
  }

  readerOf(scene: object): SceneReader<object, object> | undefined {
    return scene === this.app ? readerOf(this.app, () => this.tap?.generation ?? 0) : undefined;
  }

  knownTextures(): KnownTexture[] {
    return knownTexturesOf(this.app.graphicsDevice);
  }

  requestFrame(): void {
    this.app.renderNextFrame = true;
  }

  protected override adopterChanged(): void {
    super.adopterChanged();
    if (!this.adopter || this.app.graphicsDevice.contextLost) return;
    for (const { resource } of this.app.assets.list()) if (resource instanceof Texture) noteArraysOf(resource);
    this.hooks?.reviewAll();
  }

  protected override currentView(): ViewInfo | undefined {
    const { app, camera } = this;
    // The eyes of a headset share one camera, whose matrices are those of neither.
    if (!camera || app.xr?.active) return camera && this.headset;
    const info = this.viewOf(camera);
    info.flipsY = app.graphicsDevice.getRenderTarget()?.flipY === true;
    info.camera.place();
    return info;
  }

  /** Meshes that are drawn outside any layer go into a shadow map or a depth pre-pass, where only cut-outs are sampled. */
  protected override guessView({ hasDepth, isEmpty }: DrawList): ViewInfo | undefined {
    return hasDepth && !isEmpty ? this.shadows : undefined;
  }

  /** With clustered lighting, a cookie is copied into an atlas only when it has changed. */
  protected override redrawOutsideScenes(): void {
    for (const { cookie, light } of this.lights()) if (mapOf(cookie)) Object.assign(light, { cookieRenderVersion: -1 });
  }

  protected draw(): void {
    this.app.render();
  }

  protected connect(): () => void {
    const { app } = this;
    const handles = [
      app.on('prerender', () => {
        const camera = app.systems.camera?.cameras.find(({ renderTarget }) => !renderTarget);
        this.beforeRender(
          camera && !app.xr?.active ? { scene: app, camera: this.matricesOf(camera) } : undefined,
          true,
        );
        this.isRendering = true;
      }),
      app.on('postrender', () => {
        this.tap?.submit?.();
        this.isRendering = false;
      }),
      app.scene.on('prerender:layer', (camera: CameraComponent) => {
        this.camera = camera;
      }),
      app.scene.on('postrender:layer', () => {
        this.camera = undefined;
      }),
      app.assets.on('load:start', (asset: Asset) => {
        const newest = this.attachments.at(-1);
        if (asset.type === 'container' && newest) streamContainer(app, asset, newest);
      }),
    ];
    return () => {
      for (const handle of handles) handle.off();
      [this.isRendering, this.camera] = [false, undefined];
    };
  }

  private lights(): LightComponent[] {
    return this.app.root.findComponents('light') as LightComponent[];
  }

  private redrawShadows(): void {
    for (const { light } of this.lights())
      if (light.castShadows && light.shadowUpdateMode === SHADOWUPDATE_NONE)
        light.shadowUpdateMode = SHADOWUPDATE_THISFRAME;
  }

  /** After a loss, PlayCanvas asks for its textures by itself. */
  private tapChanged(): void {
    if (!this.app.graphicsDevice.contextLost) this.hooks?.reviewAll();
    this.requestFrame();
  }

  private startWith(device: GPUDevice): void {
    const graphics = this.app.graphicsDevice;
    this.start(WebGpuTap.of(device));
    graphics.on('devicelost', () => {
      const restored = new Promise((resolve) => {
        for (const event of ['devicerestored', 'devicerestorefailed', 'destroy']) graphics.once(event, resolve);
      });
      void catchDevice(
        () => restored,
        (next) => this.start(WebGpuTap.of(next)),
      );
    });
  }

  private viewOf(camera: CameraComponent): CameraView {
    const known = this.views.get(camera);
    if (known) return known;
    const { view, projection } = this.matrices;
    const placed: MatrixCamera = new MatrixCamera(() => {
      view.copy(camera.entity.getWorldTransform());
      camera.calculateTransform?.(view, 0);
      projection.mul2(this.app.graphicsDevice.isWebGPU ? TO_WEBGPU_DEPTH : Mat4.IDENTITY, camera.projectionMatrix);
      placed.set(view.invert().data, projection.data, false, info.flipsY);
    });
    const info: CameraView = {
      scene: this.app,
      camera: placed,
      purpose: camera.renderTarget ? 'texture' : 'screen',
      flipsY: false,
    };
    this.views.set(camera, info);
    return info;
  }
}
