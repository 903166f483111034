import * as THREE from 'three';
import type { ClippingGroup, StorageBufferAttribute } from 'three/webgpu';
import { checksumOf } from '../common/scene/checksum.ts';
import type { Geometry, Instances, SceneReader, SceneVisitor } from '../common/scene/scene-reader.ts';
import { batchVersion } from './internals.ts';
import { describeMaterial, type MapHost, versionOfMaterial } from './materials.ts';

type Attribute = THREE.BufferAttribute | THREE.InterleavedBufferAttribute;

const interleavedIds = new WeakMap<object, number>();
let interleavedCount = 0;

export function readerOf(scene: THREE.Object3D, host: MapHost): SceneReader<THREE.Mesh, THREE.Material> {
  return {
    place() {
      if (scene.matrixWorldAutoUpdate) scene.updateMatrixWorld();
    },
    visit: (visitor) => visit(scene, visitor),
    geometryOf,
    instancesOf,
    describe: (material) => describeMaterial(material, host),
    versionOf: (material) => versionOfMaterial(material, host),
  };
}

function visit(object: THREE.Object3D, visitor: SceneVisitor<THREE.Mesh, THREE.Material>): void {
  if (!object.visible) return;
  const mesh = object as THREE.Mesh;
  if (mesh.geometry && mesh.material) {
    visitor.mesh(mesh, mesh.material, mesh.matrixWorld.elements, shapeOf(mesh));
    if (movesUnseen(mesh)) visitor.other(undefined);
  } else if ((object as THREE.Bone).isBone) visitor.other(checksumOf(object.matrixWorld.elements, 0));
  else if ((object as ClippingGroup).isClippingGroup && (object as ClippingGroup).enabled)
    for (const { normal, constant } of (object as ClippingGroup).clippingPlanes)
      visitor.other(1 + constant + Math.E * normal.x + Math.PI * normal.y + Math.SQRT2 * normal.z);
  const { children } = object;
  for (let at = 0; at < children.length; at++) visit(children[at], visitor);
}

function shapeOf(mesh: THREE.Mesh): number {
  const { geometry, morphTargetInfluences: weights, layers } = mesh;
  const { count = 1, instanceMatrix } = mesh as Partial<THREE.InstancedMesh>;
  let shape = geometry.id + versionOf(geometry) + (batchVersion(mesh) ?? 0) + Math.LN10 * count + layers.mask;
  shape += Math.min(geometry.drawRange.count, 2 ** 31) + Math.E * geometry.drawRange.start;
  for (let at = 0; weights && at < weights.length; at++) shape += (at + 1) * weights[at];
  return shape + (instanceMatrix?.version ?? 0);
}

/** A compute shader may move its vertices or choose its draws, or it is a batch whose matrices cannot be read. */
function movesUnseen(mesh: THREE.Mesh): boolean {
  const { attributes, indirect } = mesh.geometry;
  for (const name in attributes) if ((attributes[name] as StorageBufferAttribute).isStorageBufferAttribute) return true;
  return Boolean(indirect) || ((mesh as THREE.BatchedMesh).isBatchedMesh && batchVersion(mesh) === undefined);
}

/** It brings the transform up to date, since the mesh may have been added after the last render. */
function geometryOf(mesh: THREE.Mesh): Geometry | undefined {
  const { isMesh, geometry } = mesh;
  if (!isMesh || 'isBatchedMesh' in mesh || 'isInstancedBufferGeometry' in geometry) return undefined;
  mesh.updateWorldMatrix(true, false);
  return {
    source: geometry,
    version: versionOf(geometry),
    vertexCount: geometry.attributes.position?.count ?? 0,
    isEstimated: true,
    read() {
      const [positions, ...uvs] = ['position', 'uv', 'uv1'].map((name) => floatsOf(geometry.getAttribute(name)));
      const box = geometry.boundingBox;
      const corners = box && !box.isEmpty() ? [...box.min, ...box.max] : [];
      return { positions, uvs, indices: geometry.index?.array, corners };
    },
  };
}

/** Where its usage is dynamic, three sends the matrices in each frame, and nothing says when they change. */
function instancesOf(mesh: THREE.Mesh): Instances | undefined {
  const { count = 0, instanceMatrix: matrices } = mesh as Partial<THREE.InstancedMesh>;
  if (!matrices) return undefined;
  const changeUnannounced = matrices.usage === THREE.DynamicDrawUsage;
  return { count: Math.min(count, matrices.count), matrices: matrices.array, changeUnannounced };
}

/** Changes when its vertices, their UVs or its triangles are edited or replaced. */
function versionOf({ attributes: { position, uv, uv1 }, index }: THREE.BufferGeometry): number {
  return (
    attributeVersion(position) +
    Math.E * attributeVersion(uv) +
    Math.PI * attributeVersion(uv1) +
    Math.LN2 * attributeVersion(index)
  );
}

function attributeVersion(attribute: Attribute | null | undefined): number {
  if (!attribute) return 0;
  if (!('data' in attribute)) return attribute.version + Math.SQRT2 * (attribute.id + 1);
  if (!interleavedIds.has(attribute)) interleavedIds.set(attribute, --interleavedCount);
  return attribute.data.version + Math.SQRT2 * (interleavedIds.get(attribute) as number);
}

/** Whether it is interleaved or quantised. */
function floatsOf(attribute: Attribute | undefined): Float32Array {
  if (attribute && !('data' in attribute) && attribute.array instanceof Float32Array) return attribute.array;
  const size = attribute?.itemSize ?? 1;
  const floats = new Float32Array((attribute?.count ?? 0) * size);
  for (let at = 0; attribute && at < floats.length; at++)
    floats[at] = attribute.getComponent(Math.floor(at / size), at % size);
  return floats;
}
