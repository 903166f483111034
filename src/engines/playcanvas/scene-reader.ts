import { type MeshMetrics, uvDensity } from 'mipstream';
import { type AppBase, type Material, type Mesh, type MeshInstance, Texture } from 'playcanvas';
import { boundsOf } from '../common/scene/bounds.ts';
import type { SceneReader } from '../common/scene/list-tracker.ts';
import { describeMaterial } from './materials.ts';
import { StreamedTexture } from './streamed-texture.ts';

type Part = MeshInstance & { mesh: Mesh };

export function readerOf(app: AppBase): SceneReader<Part, Material> {
  return {
    // A world transform is brought up to date as it is read.
    place() {},
    visit(add) {
      for (const layer of app.scene.layers.layerList.filter(
        (each, at, all) => each.enabled && all.indexOf(each) === at,
      )) {
        for (const part of layer.meshInstances) {
          if (!part.visible || !part.mesh || !part.material) continue;
          const isRigid = !part.skinInstance && !part.morphInstance && part.instancingCount === 0;
          add(part as Part, part.material, part.node.getWorldTransform().data, isRigid);
        }
      }
      return true;
    },
    geometryOf: (part) => part.mesh,
    versionOf({ mesh: { aabb, primitive, vertexBuffer } }) {
      const { center, halfExtents: half } = aabb;
      const bounds = center.x + 2 * center.y + 3 * center.z + Math.E * (half.x + 2 * half.y + 3 * half.z);
      return bounds + Math.PI * (primitive[0]?.count ?? 0) + Math.SQRT2 * (vertexBuffer?.getNumVertices() ?? 0);
    },
    measure({ mesh }): MeshMetrics {
      const [positions, indices, ...uvs]: number[][] = [[], [], [], []];
      if (mesh.vertexBuffer) mesh.getPositions(positions);
      for (const [channel, set] of uvs.entries()) if (mesh.vertexBuffer) mesh.getUvs(channel, set);
      if (mesh.indexBuffer[0]) mesh.getIndices(indices);
      return {
        ...boundsOf(positions),
        uvDensities: uvs.map((set) => uvDensity(positions, set, indices.length > 0 ? indices : undefined)),
      };
    },
    describe: describeMaterial,
  };
}

export function unstreamedBytes(app: AppBase): number {
  const textures = new Set(app.assets.list().flatMap(({ resource }) => (resource instanceof Texture ? resource : [])));
  return [...textures].reduce(
    (sum, texture) => sum + (texture instanceof StreamedTexture && texture.map ? 0 : texture.gpuSize),
    0,
  );
}
