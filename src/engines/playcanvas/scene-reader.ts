import type { AppBase, Material, Mesh, MeshInstance } from 'playcanvas';
import type { SceneReader } from '../common/scene/scene-reader.ts';
import { COUNTS_UPDATES, updatesOf } from './internals.ts';
import { describeMaterial } from './materials.ts';

type Part = MeshInstance & { mesh: Mesh };

/** @param mapsVersion Rises when a map begins or ceases to stream. */
export function readerOf(app: AppBase, mapsVersion: () => number): SceneReader<Part, Material> {
  return {
    // A world transform is brought up to date as it is read.
    place() {},
    visit(visitor) {
      for (const layer of new Set(app.scene.layers.layerList)) {
        for (const part of layer.enabled ? layer.meshInstances : []) {
          if (!part.visible || !part.mesh || !part.material) continue;
          const isStill = isRigid(part);
          if (!isStill) visitor.other(undefined);
          visitor.mesh(
            part as Part,
            part.material,
            part.node.getWorldTransform().data,
            versionOf(part.mesh) + Number(isStill),
          );
        }
      }
    },
    geometryOf(part) {
      const { mesh } = part;
      return {
        source: mesh,
        version: versionOf(mesh),
        vertexCount: mesh.vertexBuffer?.getNumVertices() ?? 0,
        isEstimated: isRigid(part),
        read() {
          const [positions, indices, ...uvs]: number[][] = [[], [], [], []];
          if (mesh.vertexBuffer) mesh.getPositions(positions);
          for (const [channel, set] of uvs.entries()) if (mesh.vertexBuffer) mesh.getUvs(channel, set);
          if (mesh.indexBuffer[0]) mesh.getIndices(indices);
          return { positions, uvs, indices };
        },
      };
    },
    describe: describeMaterial,
    versionOf: COUNTS_UPDATES ? (material) => updatesOf(material) + Math.PI * mapsVersion() : undefined,
  };
}

function isRigid({ skinInstance, morphInstance, instancingCount }: MeshInstance): boolean {
  return !skinInstance && !morphInstance && instancingCount === 0;
}

function versionOf({ aabb, primitive, vertexBuffer }: Mesh): number {
  const { center, halfExtents: half } = aabb;
  const bounds = center.x + 2 * center.y + 3 * center.z + Math.E * (half.x + 2 * half.y + 3 * half.z);
  return bounds + Math.PI * (primitive[0]?.count ?? 0) + Math.SQRT2 * (vertexBuffer?.getNumVertices() ?? 0);
}
