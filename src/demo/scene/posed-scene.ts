import { type MeshMetrics, uvDensity } from 'mipstream';
import { type Box, boxOf, placeBox, type Sphere, sceneBox, sphereAround } from '../../../scenes/bounds.ts';
import type { Geometry, Scene, SceneMaterial, SceneObject } from '../../../scenes/scene.ts';

export interface PosedObject extends SceneObject {
  metrics: MeshMetrics & Box;
  worldBox: Box;
  /** Its place in the list of all instances. */
  firstInstance: number;
}

/** A scene with what the renderer and the streamer both need to know of it: bounds, densities and its clock. */
export class PosedScene {
  readonly objects: PosedObject[] = [];
  readonly moving: PosedObject[];
  readonly materials: SceneMaterial[];
  readonly box: Box;
  readonly sphere: Sphere;
  readonly instanceCount: number = 0;
  /** Rises whenever the moving objects have moved. */
  poseVersion = 0;
  private time = 0;

  constructor(readonly scene: Scene) {
    scene.animate?.(0);
    const measured = new Map<Geometry, MeshMetrics & Box>();
    for (const object of scene.objects) {
      const { positions, uvs, indices } = object.geometry;
      const metrics = measured.get(object.geometry) ?? {
        ...boxOf(positions),
        uvDensities: uvs.map((set) => (set ? uvDensity(positions, set, indices) : 0)),
      };
      measured.set(object.geometry, metrics);
      this.objects.push({
        ...object,
        metrics,
        worldBox: placeBox(metrics, object.transforms),
        firstInstance: this.instanceCount,
      });
      this.instanceCount += object.transforms.length;
    }
    this.moving = this.objects.filter((object) => object.motion);
    this.materials = [...new Set(scene.objects.map((object) => object.material))];
    this.box = sceneBox(scene.objects);
    this.sphere = sphereAround(this.box);
  }

  /** A point as cameras name it, in the coordinates of the objects, `box` and `sphere`. */
  fromFile(point: readonly number[]): number[] {
    return point.map((value, axis) => value - (this.scene.origin?.[axis] ?? 0));
  }

  /** Returns whether anything has moved. */
  advance(seconds: number): boolean {
    return this.poseAt(this.time + seconds);
  }

  /** Returns whether anything has moved. */
  poseAt(time: number): boolean {
    if (!this.scene.animate || time === this.time) return false;
    this.time = time;
    this.scene.animate(this.time);
    for (const object of this.moving) {
      if (object.motion === 'deforms') Object.assign(object.metrics, boxOf(object.geometry.positions));
      object.worldBox = placeBox(object.metrics, object.transforms);
    }
    this.poseVersion++;
    return true;
  }
}
