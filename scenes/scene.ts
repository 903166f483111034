import type { ByteFile, TextureSource } from 'mipstream';
import type { Sampler } from '../src/gltf/texture-mapping.ts';
import type { Camera, CameraPath } from './camera-path.ts';

/** In the order of the demo shader's slots. */
export const SLOT_NAMES = ['baseColor', 'normal', 'metallicRoughness', 'occlusion', 'emissive', 'lightmap'] as const;
export type SlotName = (typeof SLOT_NAMES)[number];

export interface SceneTexture {
  name: string;
  /** One of the streamer's groups. */
  group?: string;
  /** A source serves one streamer, and the comparison view runs two. */
  createSource(): TextureSource;
  /** The file behind it, if there is one. */
  openFile?(): ByteFile;
}

export type SceneSampler = Sampler;

export interface SceneSlot {
  texture: SceneTexture;
  sampler: SceneSampler;
  /** Index into the geometry's `uvs`. */
  uvSet: number;
  /** The two rows of a 2×3 matrix. */
  transform: readonly number[];
}

export interface SceneMaterial {
  name: string;
  baseColor: readonly number[];
  emissive: readonly number[];
  metallic: number;
  roughness: number;
  normalScale: number;
  occlusionStrength: number;
  alphaMode: 'opaque' | 'mask' | 'blend';
  alphaCutoff: number;
  doubleSided: boolean;
  unlit: boolean;
  /** A blended effect that reports no feedback and has no instances. Its textures stream by when they were drawn. */
  untracked?: boolean;
  slots: Partial<Record<SlotName, SceneSlot>>;
  /** Textures that the demo does not shade with, but streams as another renderer would need them. At most 18. */
  extraSlots?: SceneSlot[];
}

/** A triangle list. Tangents and colours have four components. */
export interface Geometry {
  indices: Uint32Array;
  positions: Float32Array;
  normals?: Float32Array;
  tangents?: Float32Array;
  colors?: Float32Array;
  /** At most two sets. */
  uvs: (Float32Array | undefined)[];
}

export interface SceneObject {
  geometry: Geometry;
  material: SceneMaterial;
  /** One matrix for each instance. Either all of them mirror, or none. */
  transforms: Float32Array[];
  /** What `Scene.animate` changes: the transforms, or the positions, normals and tangents too. */
  motion?: 'moves' | 'deforms';
  /** It casts no shadow, and the first view does not frame it. */
  backdrop?: boolean;
}

export interface Lighting {
  /** Towards the sun. */
  sunDirection: readonly number[];
  sunColor: readonly number[];
  skyColor: readonly number[];
  groundColor: readonly number[];
}

/** What the demo draws, whether generated or read from a glTF. */
export interface Scene {
  objects: SceneObject[];
  /** Of a scene at map coordinates: the point, as cameras name it, that its objects are placed from. */
  origin?: readonly number[];
  lighting: Lighting;
  start?: Camera;
  tour?: CameraPath;
  /** Where a teleport leads, in turn. */
  destinations?: Camera[];
  /** Faces a texture that needs tiles. Its target is on that surface, so that an orbit can come as close as it likes. */
  closeUp?: Camera;
  /** Poses the scene for a time, in seconds. */
  animate?(time: number): void;
  /** Whether a visitor can stand at this place. A scene with this can be walked. */
  isWalkable?(x: number, z: number): boolean;
  /** Why the scene cannot be shown with every level loaded. */
  refusesFullMode?: string;
  /** What was ignored in opening it. */
  notices: string[];
  /** Textures of its file whose sampling the demo cannot follow. */
  unfollowed?: UnfollowedTexture[];
}

export interface UnfollowedTexture {
  texture: SceneTexture;
  reason: string;
  /** Whether another renderer may sample it, at any level. */
  mayBeSampled: boolean;
}

export const DAYLIGHT: Lighting = {
  sunDirection: [0.42, 0.9, 0.13],
  sunColor: [3.4, 3.1, 2.7],
  skyColor: [0.72, 0.8, 0.95],
  groundColor: [0.42, 0.37, 0.32],
};

export const REPEAT: SceneSampler = {
  addressModeU: 'repeat',
  addressModeV: 'repeat',
  magFilter: 'linear',
  minFilter: 'linear',
  mipFilter: 'linear',
};
export const CLAMP: SceneSampler = { ...REPEAT, addressModeU: 'clamp-to-edge', addressModeV: 'clamp-to-edge' };

export function slotOf(texture: SceneTexture, sampler = REPEAT, uvSet = 0): SceneSlot {
  return { texture, sampler, uvSet, transform: [1, 0, 0, 0, 1, 0] };
}

/** In the order of the demo shader's slots, with gaps. */
export function slotsOf({ slots, extraSlots = [] }: SceneMaterial): (SceneSlot | undefined)[] {
  return [...SLOT_NAMES.map((name) => slots[name]), ...extraSlots];
}

/** A material with glTF's defaults. */
export function createMaterial(properties: Partial<SceneMaterial>): SceneMaterial {
  const defaults: SceneMaterial = {
    name: 'default',
    baseColor: [1, 1, 1, 1],
    emissive: [0, 0, 0],
    metallic: 1,
    roughness: 1,
    normalScale: 1,
    occlusionStrength: 1,
    alphaMode: 'opaque',
    alphaCutoff: 0.5,
    doubleSided: false,
    unlit: false,
    slots: {},
  };
  return { ...defaults, ...Object.fromEntries(Object.entries(properties).filter(([, value]) => value !== undefined)) };
}
