import type { Camera } from '@babylonjs/core/Cameras/camera.js';
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { RenderTargetTexture } from '@babylonjs/core/Materials/Textures/renderTargetTexture.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { Shot } from '../../tap/views/watcher.ts';
import { MatrixEye } from '../common/scene/matrix-eye.ts';
import { isFlippingY } from './internals.ts';

type CameraShot = Shot & { eye: MatrixEye };

/** Tells which view each of Babylon's render passes is. */
export class Passes {
  private readonly shots = new WeakMap<object, Map<number, CameraShot>>();
  /** Whether each camera's own picture was last drawn into a render target, as with post-processing. */
  private readonly flipped = new WeakSet<MatrixEye>();

  constructor(private readonly engine: AbstractEngine) {}

  /** The eye of a camera's own picture. */
  eyeOf(camera: Camera): MatrixEye {
    return this.shotOf(camera.getScene(), camera, camera.outputRenderTarget?.renderPassId ?? camera.renderPassId).eye;
  }

  /** Call while the scene is drawing meshes. */
  current(scene: Scene): Shot {
    const { engine } = this;
    const shot = this.shotOf(scene, scene.activeCamera, engine.currentRenderPassId);
    const flipsY = isFlippingY(engine);
    if (flipsY) this.flipped.add(shot.eye);
    else this.flipped.delete(shot.eye);
    shot.eye.set(scene.getViewMatrix().m, scene.getProjectionMatrix().m, !scene.useRightHandedSystem, flipsY);
    return shot;
  }

  private shotOf(scene: Scene, camera: Camera | null, pass: number): CameraShot {
    const byPass = this.shots.get(camera ?? scene) ?? new Map<number, CameraShot>();
    this.shots.set(camera ?? scene, byPass);
    const shot = byPass.get(pass) ?? this.describe(scene, camera, pass);
    byPass.set(pass, shot);
    return shot;
  }

  private describe(scene: Scene, camera: Camera | null, pass: number): CameraShot {
    const eye: MatrixEye = new MatrixEye(() => {
      if (camera)
        eye.set(
          camera.getViewMatrix().m,
          camera.getProjectionMatrix().m,
          !scene.useRightHandedSystem,
          this.flipped.has(eye),
        );
    });
    const drawsIt = (target: RenderTargetTexture | null): boolean => target?.renderPassIds?.includes(pass) === true;
    const generators = scene.lights.flatMap((light) => [...(light.getShadowGenerators()?.values() ?? [])]);
    const generator = generators.find((each) => drawsIt(each.getShadowMap()));
    if (generator)
      return { scene, eye, purpose: Reflect.get(generator, 'transparencyShadow') ? 'tinted shadow' : 'shadow' };
    const target = (scene.textures as RenderTargetTexture[]).find(drawsIt);
    if (!target || target === camera?.outputRenderTarget) return { scene, eye, purpose: 'screen' };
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
    return { scene, eye, purpose: 'texture', shownSize: isOnScreen ? shownSize : undefined };
  }
}
