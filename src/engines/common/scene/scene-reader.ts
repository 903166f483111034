// How an engine's scene is read. A reader changes nothing, except where it says so.
import type { MaterialOptions, MaterialSlot } from 'mipstream';
import type { EngineMap } from '../maps/map-binding.ts';

/** One use of a map in a material. */
export interface MapUse extends Omit<MaterialSlot, 'texture'> {
  map: EngineMap;
  /** It is sampled at one of the first two UV sets of the mesh. */
  isByUv: boolean;
}

export interface MaterialDescription {
  name: string;
  surface: Pick<MaterialOptions, 'roughness' | 'metalness'>;
  uses: MapUse[];
  /** Changes with anything else that decides what it covers. Undefined if its shaders may do what no scan can see. */
  look: number | undefined;
}

export interface Geometry {
  /** The same object for the same vertices, and a number that changes as they do. */
  readonly source: object;
  readonly version: number;
  readonly vertexCount: number;
  /** False where the estimator cannot be trusted with it. */
  readonly isEstimated: boolean;
  /** In the rest pose. Feedback corrects for skins and morphs. */
  read(): {
    positions: ArrayLike<number>;
    uvs: ArrayLike<number>[];
    indices: ArrayLike<number> | undefined;
    /** Points that its box must hold as well. */
    corners?: number[];
  };
}

export interface Instances {
  readonly count: number;
  /** Sixteen numbers each, which apply before the mesh's own transform. */
  readonly matrices: ArrayLike<number>;
  /** They may change with no sign in the mesh's `shape`. */
  readonly changeUnannounced: boolean;
}

export interface SceneVisitor<Mesh, Material> {
  /** @param shape Changes with the mesh's geometry, its instances, and all else that it draws by. */
  mesh(mesh: Mesh, materials: Material | (Material | undefined)[], world: ArrayLike<number>, shape: number): void;
  /** Anything else that moves or hides meshes. With no checksum, it can change unseen. */
  other(checksum: number | undefined): void;
}

export interface SceneReader<Mesh extends object, Material extends object> {
  /** Brings the scene's transforms up to date, as a render would. */
  place(): void;
  /** Goes through all that may be drawn. */
  visit(visitor: SceneVisitor<Mesh, Material>): void;
  /** Undefined for a mesh that the estimator is not to hear of. */
  geometryOf(mesh: Mesh): Geometry | undefined;
  instancesOf?(mesh: Mesh): Instances | undefined;
  describe(material: Material): MaterialDescription;
  /** Where `describe` is slow, or starts to stream the maps: a number that changes whenever its answer would. */
  versionOf?(material: Material): number;
}
