import type { GLTF, Node, Primitive } from '@gltf-transform/core';
import type { InstancedMesh } from '@gltf-transform/extensions';
import { mat4, mat4d, vec3d } from 'wgpu-matrix';
import { type Sphere, sceneBox, sphereAround } from '../../../../scenes/bounds.ts';
import { type Camera, framing, orbitPath } from '../../../../scenes/camera-path.ts';
import {
  createMaterial,
  DAYLIGHT,
  type Scene,
  type SceneMaterial,
  type SceneObject,
} from '../../../../scenes/scene.ts';
import type { GltfAsset } from '../../../gltf/asset.ts';
import { MESHOPT_EXTENSIONS, readGeometryBuffers } from '../../../gltf/buffers.ts';
import { IMAGE_EXTENSIONS, materialSlots } from '../../../gltf/texture-uses.ts';
import { createPlayer } from './animation.ts';
import { createDeformer } from './deform.ts';
import { GEOMETRY_EXTENSIONS, readDocument } from './document.ts';
import { readFloats, readGeometry } from './geometry.ts';
import { blendTransmissive, MATERIAL_EXTENSIONS, readMaterials } from './materials.ts';
import { centerGeometry, findOrigin, placeFrom } from './origin.ts';
import { readTextures } from './textures.ts';
import { findUnfollowed } from './unfollowed.ts';

const SUPPORTED_EXTENSIONS = [GEOMETRY_EXTENSIONS, MESHOPT_EXTENSIONS, IMAGE_EXTENSIONS, MATERIAL_EXTENSIONS].flat();

export interface ReadOptions {
  /** Whether what lies behind a transmissive material is streamed. */
  seeThrough?: boolean;
  onProgress?(fraction: number): void;
  /** The materials that meshes name, ahead of the geometry. */
  onMaterials?(materials: SceneMaterial[]): void;
}

/** Reads all of a glTF but its images, which become sources to stream. It plays the first animation. */
export async function readGltfScene(asset: GltfAsset, options: ReadOptions): Promise<Scene> {
  const { onProgress, onMaterials, seeThrough } = options;
  const notices = checkExtensions(asset.json);
  const slots = materialSlots(asset.json);
  const textures = readTextures(asset, slots);
  const materials = readMaterials(asset, slots, textures, notices);
  if (seeThrough) blendTransmissive(asset.json, materials);
  const named = new Set(asset.json.meshes?.flatMap(({ primitives }) => primitives?.map(({ material }) => material)));
  onMaterials?.(materials.flatMap(({ material }, index) => (named.has(index) ? material : [])));
  const root = (await readDocument(asset.json, await readGeometryBuffers(asset, onProgress))).getRoot();
  const materialOf = new Map(root.listMaterials().map((standIn, index) => [standIn, materials[index]]));
  const fallback = { material: createMaterial({}), texCoords: [] };
  const player = createPlayer(root.listAnimations()[0]);
  player.pose(0);

  const nodes: Node[] = [];
  const scene = root.getDefaultScene() ?? root.listScenes()[0];
  if (scene) scene.traverse((node) => nodes.push(node));
  else nodes.push(...root.listNodes());
  const isAnimated = (node: Node | null): boolean =>
    node !== null && (player.targets.has(node) || isAnimated(node.getParentNode()));

  const onPointsOrLines = new Set<SceneMaterial>();
  const objects: SceneObject[] = [];
  const updates: (() => void)[] = [];
  const placings: (() => void)[] = [];
  let origin = [0, 0, 0];
  const geometries = new Map<Primitive, ReturnType<typeof centerGeometry> | undefined>();
  for (const node of nodes) {
    for (const primitive of node.getMesh()?.listPrimitives() ?? []) {
      const standIn = primitive.getMaterial();
      const { material, texCoords } = (standIn && materialOf.get(standIn)) ?? fallback;
      if (!geometries.has(primitive)) {
        const geometry = readGeometry(primitive, texCoords);
        const mayBeSkinned = primitive.getAttribute('JOINTS_0') !== null;
        geometries.set(primitive, geometry && (mayBeSkinned ? { geometry } : centerGeometry(geometry)));
      }
      const { geometry: rest, pivot } = geometries.get(primitive) ?? {};
      if (!rest) {
        onPointsOrLines.add(material);
        continue;
      }
      const deformer = createDeformer(node, primitive, rest);
      const locals = instanceMatrices(node).map((local) => (pivot ? mat4d.translate(local, pivot) : local));
      const transforms = locals.map(() => mat4.identity());
      const update = (): void => {
        deformer?.apply(origin);
        // Joints place a skinned mesh; its own node does not.
        if (deformer?.isSkinned) return;
        const world = node.getWorldMatrix();
        for (const [index, local] of locals.entries()) transforms[index].set(placeFrom(origin, world, local));
      };
      update();
      placings.push(update);
      const motion = deformer && player.targets.size > 0 ? 'deforms' : isAnimated(node) ? 'moves' : undefined;
      if (motion) updates.push(update);
      for (const mirrors of [false, true]) {
        const alike = transforms.filter((matrix) => mat4.determinant(matrix) < 0 === mirrors);
        if (alike.length > 0)
          objects.push({ geometry: deformer?.geometry ?? rest, material, transforms: alike, motion });
      }
    }
  }
  if ([...geometries.values()].includes(undefined)) notices.push('Points and lines are not drawn.');
  if (objects.length === 0) notices.push('The scene has no triangles to draw.');

  const farOrigin = findOrigin(objects);
  if (farOrigin) {
    origin = farOrigin;
    for (const place of placings) place();
  }
  const bounds = (): Sphere => {
    const { center, radius } = sphereAround(sceneBox(objects));
    return { center: center.map((value, axis) => value + origin[axis]), radius };
  };
  const farBounds = farOrigin && bounds();

  const animate = (time: number): void => {
    player.pose(time);
    for (const update of updates) update();
  };
  return {
    objects,
    lighting: DAYLIGHT,
    origin: farOrigin,
    start: firstCamera(nodes, bounds) ?? (farBounds && framing(farBounds)),
    tour: farBounds && orbitPath(farBounds),
    animate: updates.length > 0 ? animate : undefined,
    notices,
    unfollowed: findUnfollowed(asset, slots, textures, {
      all: materials,
      onTriangles: new Set(objects.map(({ material }) => material)),
      onPointsOrLines,
    }),
  };
}

function checkExtensions({ extensionsUsed = [], extensionsRequired = [] }: GLTF.IGLTF): string[] {
  const isUnknown = (name: string): boolean => !SUPPORTED_EXTENSIONS.includes(name);
  const refused = extensionsRequired.filter(isUnknown);
  if (refused.length > 0)
    throw new Error(`it requires the extension ${refused.join(' and ')}, which the demo does not support`);
  const ignored = extensionsUsed.filter(isUnknown);
  return ignored.length > 0
    ? [`Ignored optional glTF extensions: ${ignored.join(', ')}. Their textures still count.`]
    : [];
}

function instanceMatrices(node: Node): Float32Array[] {
  const batch = node.getExtension<InstancedMesh>('EXT_mesh_gpu_instancing');
  const translations = readFloats(batch?.getAttribute('TRANSLATION'), 3);
  const rotations = readFloats(batch?.getAttribute('ROTATION'), 4);
  const scales = readFloats(batch?.getAttribute('SCALE'), 3);
  return Array.from({ length: batch?.listAttributes()[0]?.getCount() ?? 1 }, (_, index) => {
    const matrix = mat4.fromQuat(rotations?.subarray(4 * index) ?? [0, 0, 0, 1]);
    if (scales) mat4.scale(matrix, scales.subarray(3 * index), matrix);
    return translations ? mat4.setTranslation(matrix, translations.subarray(3 * index), matrix) : matrix;
  });
}

function firstCamera(nodes: readonly Node[], bounds: () => Sphere): Camera | undefined {
  const node = nodes.find((candidate) => candidate.getCamera()?.getType() === 'perspective');
  const camera = node?.getCamera();
  if (!node || !camera) return undefined;
  const world = node.getWorldMatrix();
  const position = world.slice(12, 15);
  // The target is also the centre of an orbit, so put it as far off as the scene is.
  const distance = vec3d.distance(position, bounds().center) || 1;
  const target = [...vec3d.addScaled(position, vec3d.normalize(world.slice(8, 11)), -distance)];
  return { position, target, fovY: (camera.getYFov() * 180) / Math.PI };
}
