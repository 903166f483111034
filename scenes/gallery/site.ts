import { mat4 } from 'wgpu-matrix';
import { CLAMP, type SceneMaterial, type SceneObject, type SceneTexture, slotOf } from '../scene.ts';
import type { MeshBuilder } from './mesh-builder.ts';
import type { Workshop } from './textures.ts';
import { BEAMS, CEILING, GILT, TRIM } from './themes.ts';

// In metres.
export const ROOM_SIZE = 10;
export const ROOM_HEIGHT = 5;
export const CORRIDOR_LENGTH = 3;
export const ROOM_PITCH = ROOM_SIZE + CORRIDOR_LENGTH;
export const ARCH_RADIUS = 1.15;
export const ARCH_SPRING = 2.35;
/** The sculptures stand at plus and minus this from a room's centre, on both axes. */
export const PEDESTAL_OFFSET = 2.7;

/** Where a gallery is put together: the objects so far, and the materials that all rooms share. */
export class Site {
  readonly objects: SceneObject[] = [];
  readonly shared: Record<'ceiling' | 'trim' | 'gilt' | 'beams', SceneMaterial>;

  constructor(readonly workshop: Workshop) {
    this.shared = {
      ceiling: workshop.finish('ceiling', CEILING),
      trim: workshop.finish('trim', TRIM),
      gilt: workshop.finish('gilt', GILT),
      beams: workshop.finish('beams', BEAMS),
    };
  }

  add(mesh: MeshBuilder, material: SceneMaterial, transform: Float32Array, lightmap?: SceneTexture): SceneObject {
    const lit = lightmap
      ? { ...material, slots: { ...material.slots, lightmap: slotOf(lightmap, CLAMP, 1) } }
      : material;
    const object = { geometry: mesh.build(), material: lit, transforms: [transform] };
    this.objects.push(object);
    return object;
  }
}

/**
 * The frame of one wall of the room at (x, z): its origin is the middle of the wall's foot, and +z points into the
 * room. Sides 0 to 3 are north (-z), west, south and east.
 */
export function wallFrame(x: number, z: number, side: number): Float32Array {
  return mat4.translate(mat4.rotateY(mat4.translation([x, 0, z]), (side * Math.PI) / 2), [0, 0, -ROOM_SIZE / 2]);
}
