import { mat4 } from 'wgpu-matrix';
import { CLAMP, createMaterial, DAYLIGHT, type Scene, type SceneTexture, slotOf } from './scene.ts';

/** One texture, unlit, on a square of side 2 that faces +z. */
export function textureSquare(texture: SceneTexture): Scene {
  const geometry = {
    indices: new Uint32Array([0, 1, 2, 0, 2, 3]),
    positions: new Float32Array([-1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 1, 0]),
    uvs: [new Float32Array([0, 1, 1, 1, 1, 0, 0, 0])],
  };
  const slots = { baseColor: slotOf(texture, CLAMP) };
  const material = createMaterial({ name: texture.name, unlit: true, doubleSided: true, alphaMode: 'blend', slots });
  return {
    objects: [{ geometry, material, transforms: [mat4.identity()] }],
    lighting: DAYLIGHT,
    start: { position: [0, 0, 2.7], target: [0, 0, 0], fovY: 45 },
    notices: [],
  };
}
