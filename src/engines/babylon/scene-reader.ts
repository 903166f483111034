import type { Material } from '@babylonjs/core/Materials/material.js';
import type { AbstractMesh } from '@babylonjs/core/Meshes/abstractMesh.js';
import type { SubMesh } from '@babylonjs/core/Meshes/subMesh.js';
import type { Scene } from '@babylonjs/core/scene.js';
import type { SceneReader } from '../common/scene/scene-reader.ts';
import { describeMaterial } from './materials.ts';

export function readerOf(scene: Scene): SceneReader<SubMesh, Material> {
  return {
    place() {
      for (const mesh of scene.meshes) mesh.computeWorldMatrix(!mesh.isWorldMatrixFrozen);
    },
    visit(visitor) {
      for (const mesh of scene.meshes) {
        if (!mesh.subMeshes || !mesh.isVisible || mesh.visibility === 0 || !mesh.isEnabled()) continue;
        const world = mesh.getWorldMatrix().m;
        const isStill = isRigid(mesh);
        if (!isStill) visitor.other(undefined);
        for (const part of mesh.subMeshes) {
          const material = part.getMaterial();
          if (material) visitor.mesh(part, material, world, versionOf(part) + Number(isStill));
        }
      }
      if (scene.particleSystems.length > 0 || scene.spriteManagers?.length) visitor.other(undefined);
    },
    geometryOf(part) {
      const mesh = part.getRenderingMesh();
      return {
        source: mesh.geometry ?? part,
        version: versionOf(part),
        vertexCount: mesh.getTotalVertices(),
        isEstimated: isRigid(part.getMesh()),
        read() {
          const [positions, ...uvs] = ['position', 'uv', 'uv2'].map((kind) => mesh.getVerticesData(kind) ?? []);
          return { positions, uvs, indices: mesh.getIndices() ?? undefined };
        },
      };
    },
    describe: describeMaterial,
  };
}

function versionOf(part: SubMesh): number {
  const mesh = part.getRenderingMesh();
  const { minimum: min, maximum: max } = mesh.getBoundingInfo().boundingBox;
  const bounds = min.x + 2 * min.y + 3 * min.z + Math.E * (max.x + 2 * max.y + 3 * max.z);
  return bounds + Math.PI * (mesh.geometry?.uniqueId ?? 0) + Math.SQRT2 * mesh.getTotalVertices();
}

function isRigid(mesh: AbstractMesh): boolean {
  return !mesh.skeleton && !mesh.morphTargetManager && !mesh.hasThinInstances && !mesh.bakedVertexAnimationManager;
}
