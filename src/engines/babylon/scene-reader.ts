import type { Material } from '@babylonjs/core/Materials/material.js';
import type { AbstractMesh } from '@babylonjs/core/Meshes/abstractMesh.js';
import type { SubMesh } from '@babylonjs/core/Meshes/subMesh.js';
import type { Scene } from '@babylonjs/core/scene.js';
import { type MeshMetrics, uvDensity } from 'mipstream';
import { boundsOf } from '../common/scene/bounds.ts';
import type { SceneReader } from '../common/scene/list-tracker.ts';
import { describeMaterial } from './materials.ts';
import { StreamedTexture } from './streamed-texture.ts';

export function readerOf(scene: Scene): SceneReader<SubMesh, Material> {
  return {
    place() {
      for (const mesh of scene.meshes) mesh.computeWorldMatrix(!mesh.isWorldMatrixFrozen);
    },
    visit(add) {
      for (const mesh of scene.meshes) {
        if (!mesh.subMeshes || !mesh.isVisible || mesh.visibility === 0 || !mesh.isEnabled()) continue;
        const world = mesh.getWorldMatrix().m;
        for (const part of mesh.subMeshes) {
          const material = part.getMaterial();
          if (material) add(part, material, world, isRigid(mesh));
        }
      }
      return scene.particleSystems.length === 0 && !scene.spriteManagers?.length;
    },
    geometryOf: (part) => part.getRenderingMesh().geometry ?? part,
    versionOf(part) {
      const mesh = part.getRenderingMesh();
      const { minimum: min, maximum: max } = mesh.getBoundingInfo().boundingBox;
      const bounds = min.x + 2 * min.y + 3 * min.z + Math.E * (max.x + 2 * max.y + 3 * max.z);
      return bounds + Math.PI * (mesh.geometry?.uniqueId ?? 0) + Math.SQRT2 * mesh.getTotalVertices();
    },
    measure(part): MeshMetrics {
      const mesh = part.getRenderingMesh();
      const [positions, ...uvs] = ['position', 'uv', 'uv2'].map((kind) => mesh.getVerticesData(kind) ?? []);
      const indices = mesh.getIndices();
      const uvDensities = uvs.map((set) => uvDensity(positions, set, indices?.length ? indices : undefined));
      return { ...boundsOf(positions), uvDensities };
    },
    describe: describeMaterial,
  };
}

function isRigid(mesh: AbstractMesh): boolean {
  return !mesh.skeleton && !mesh.morphTargetManager && !mesh.hasThinInstances && !mesh.bakedVertexAnimationManager;
}

/** By their sizes, at four bytes a texel. */
export function unstreamedBytes({ materials }: Scene): number {
  const textures = materials.flatMap((material) => material.getActiveTextures());
  const ordinary = textures.filter(
    (texture) => !texture.isRenderTarget && !(texture instanceof StreamedTexture && texture.map),
  );
  let bytes = 0;
  for (const internal of new Set(ordinary.flatMap((texture) => texture.getInternalTexture() ?? [])))
    bytes += 4 * internal.width * internal.height * (internal.isCube ? 6 : 1) * (internal.useMipMaps ? 4 / 3 : 1);
  return Math.round(bytes);
}
