import { type AppBase, type CameraComponent, type EventHandle, Mat4 } from 'playcanvas';
import type { Shot } from '../../tap/views/watcher.ts';
import type { Picture } from '../../tap/webgpu/passes/pictures.ts';
import type { Framing } from '../common/clock/named-views.ts';
import type { FrameEngine } from '../common/lifecycle/device-link.ts';
import type { SceneReader } from '../common/scene/list-tracker.ts';
import { MatrixEye } from '../common/scene/matrix-eye.ts';
import { OWN_SLOTS } from './materials.ts';
import { readerOf, unstreamedBytes } from './scene-reader.ts';

/** PlayCanvas keeps its projections in WebGL's range of depths, and converts them as it draws. */
const TO_WEBGPU_DEPTH = new Mat4().set([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0.5, 0, 0, 0, 0.5, 1]);

type CameraShot = Shot & { eye: MatrixEye; flipsY: boolean };

/** Follows what an app is drawing, by its events. */
export class Frames implements FrameEngine {
  readonly ownSlots = OWN_SLOTS;
  isRendering = false;
  /** The camera whose layer is being drawn. */
  private camera: CameraComponent | undefined;
  private readonly shots = new WeakMap<CameraComponent, CameraShot>();
  private readonly handles: EventHandle[] = [];
  private readonly matrices = { view: new Mat4(), projection: new Mat4() };

  private readonly headset: Shot;

  constructor(private readonly app: AppBase) {
    this.headset = { scene: app, purpose: 'screen' };
  }

  listen(beforeFrame: (framing: Framing<object, MatrixEye> | undefined) => void): void {
    const { app } = this;
    this.handles.push(
      app.on('prerender', () => {
        const camera = app.systems.camera?.cameras.find(({ renderTarget }) => !renderTarget);
        beforeFrame(camera && !app.xr?.active ? this.framingOf(camera) : undefined);
        this.isRendering = true;
      }),
      app.on('postrender', () => {
        this.isRendering = false;
      }),
      app.scene.on('prerender:layer', (camera: CameraComponent) => {
        this.camera = camera;
      }),
      app.scene.on('postrender:layer', () => {
        this.camera = undefined;
      }),
    );
  }

  framingOf(camera: CameraComponent): Framing<object, MatrixEye> {
    return { scene: this.app, camera: this.shotOf(camera).eye };
  }

  canvasSize(): { width: number; height: number } {
    return this.app.graphicsDevice;
  }

  shot(): Shot | undefined {
    const { app, camera } = this;
    // The eyes of a headset share one camera, whose matrices are those of neither.
    if (!camera || app.xr?.active) return camera && this.headset;
    const shot = this.shotOf(camera);
    shot.flipsY = app.graphicsDevice.getRenderTarget()?.flipY === true;
    shot.eye.place();
    return shot;
  }

  /** Meshes that are drawn outside any layer go into a shadow map or a depth pre-pass, where only cut-outs are sampled. */
  guess({ hasDepth, draws }: Picture): Shot | undefined {
    return hasDepth && draws.length > 0 ? { scene: this.app, purpose: 'shadow' } : undefined;
  }

  draw(): void {
    this.app.render();
  }

  readerOf(scene: object): SceneReader<object, object> | undefined {
    return scene === this.app ? readerOf(this.app) : undefined;
  }

  unstreamedBytes(): number {
    return unstreamedBytes(this.app);
  }

  dispose(): void {
    for (const handle of this.handles.splice(0)) handle.off();
  }

  private shotOf(camera: CameraComponent): CameraShot {
    const known = this.shots.get(camera);
    if (known) return known;
    const { view, projection } = this.matrices;
    const eye: MatrixEye = new MatrixEye(() => {
      view.copy(camera.entity.getWorldTransform());
      camera.calculateTransform?.(view, 0);
      projection.mul2(TO_WEBGPU_DEPTH, camera.projectionMatrix);
      eye.set(view.invert().data, projection.data, false, shot.flipsY);
    });
    const shot: CameraShot = {
      scene: this.app,
      eye,
      purpose: camera.renderTarget ? 'texture' : 'screen',
      flipsY: false,
    };
    this.shots.set(camera, shot);
    return shot;
  }
}
