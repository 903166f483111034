import type { Camera } from '@babylonjs/core/Cameras/camera.js';
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { RenderTargetTexture } from '@babylonjs/core/Materials/Textures/renderTargetTexture.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { ViewInfo } from '../../tap/views/view.ts';
import { MatrixCamera } from '../common/scene/matrix-camera.ts';
import { isFlippingY } from './internals.ts';
import { SCREENSHOT_TARGET } from './screenshots.ts';

type CameraView = ViewInfo & { camera: MatrixCamera };

/** Tells which view each of Babylon's render passes is. */
export class Views {
  private readonly views = new WeakMap<object, Map<number, CameraView>>();
  /** Whether each camera's own picture was last drawn into a render target, as with post-processing. */
  private readonly flipped = new WeakSet<MatrixCamera>();

  constructor(private readonly engine: AbstractEngine) {}

  /** The matrices of a camera's own picture. */
  cameraOf(camera: Camera): MatrixCamera {
    return this.viewOf(camera.getScene(), camera, camera.outputRenderTarget?.renderPassId ?? camera.renderPassId)
      .camera;
  }

  /** Call while the scene is drawing meshes. */
  current(scene: Scene): ViewInfo {
    const { engine } = this;
    const view = this.viewOf(scene, scene.activeCamera, engine.currentRenderPassId);
    const flipsY = isFlippingY(engine);
    if (flipsY) this.flipped.add(view.camera);
    else this.flipped.delete(view.camera);
    view.camera.set(scene.getViewMatrix().m, scene.getProjectionMatrix().m, !scene.useRightHandedSystem, flipsY);
    return view;
  }

  private viewOf(scene: Scene, camera: Camera | null, pass: number): CameraView {
    const byPass = this.views.get(camera ?? scene) ?? new Map<number, CameraView>();
    this.views.set(camera ?? scene, byPass);
    const view = byPass.get(pass) ?? this.describe(scene, camera, pass);
    byPass.set(pass, view);
    return view;
  }

  private describe(scene: Scene, camera: Camera | null, pass: number): CameraView {
    const matrices: MatrixCamera = new MatrixCamera(() => {
      if (camera)
        matrices.set(
          camera.getViewMatrix().m,
          camera.getProjectionMatrix().m,
          !scene.useRightHandedSystem,
          this.flipped.has(matrices),
        );
    });
    const drawsIt = (target: RenderTargetTexture | null): boolean => target?.renderPassIds?.includes(pass) === true;
    const targetOf = (): RenderTargetTexture | undefined => (scene.textures as RenderTargetTexture[]).find(drawsIt);
    const redraw = (): void => {
      const target = targetOf();
      if (target?.refreshRate === 0) target.resetRefreshCounter();
    };
    const generators = scene.lights.flatMap((light) => [...(light.getShadowGenerators()?.values() ?? [])]);
    const generator = generators.find((each) => drawsIt(each.getShadowMap()));
    if (generator)
      return {
        scene,
        camera: matrices,
        purpose: Reflect.get(generator, 'transparencyShadow') ? 'tinted shadow' : 'shadow',
        redraw,
      };
    const target = targetOf();
    if (!target || target === camera?.outputRenderTarget || target.name === SCREENSHOT_TARGET)
      return { scene, camera: matrices, purpose: 'screen' };
    // The backdrop of transmission, a mirror and a refraction are each read where they lie on the screen.
    const isOnScreen = target.name === 'opaqueSceneTexture' || 'mirrorPlane' in target || 'refractionPlane' in target;
    const { engine } = this;
    const shownSize = {
      get width() {
        return engine.getRenderWidth(true);
      },
      get height() {
        return engine.getRenderHeight(true);
      },
    };
    return { scene, camera: matrices, purpose: 'texture', redraw, shownSize: isOnScreen ? shownSize : undefined };
  }
}
