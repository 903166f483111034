import type * as THREE from 'three/webgpu';
import { WeakValueMap } from '../../model/weak.ts';
import type { StandIn } from '../../tap/views/stand-in.ts';
import type { Attachment } from '../common/lifecycle/attachment.ts';
import { adoptedFile } from '../common/maps/adopted-files.ts';
import type { BindingPool, EngineMap } from '../common/maps/map-binding.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import { AdoptedMap } from './adopted-map.ts';
import { texturesIn } from './find-textures.ts';
import type { Uploads } from './internals.ts';
import { StreamedMap } from './streamed-map.ts';
import { type Contents, contentsOf } from './texture-contents.ts';

export interface AdoptionHost {
  readonly adopter: Attachment | undefined;
  /** What three does now may never be done again, so it needs every level at once. */
  readonly readsOnce: boolean;
  readonly isWebGl: boolean;
  /** The one that is being drawn. */
  readonly material: object | undefined;
  standInOf(map: EngineMap): StandIn;
  bind(map: EngineMap, pool?: BindingPool): void;
}

/** By the first part of their contents, so that clones and cached images are one streamed texture. */
const files = new WeakMap<object, { parts: Contents['parts']; file: MapFile }>();

/** Streams the app's own textures in one renderer: where three would upload one, it is given a stand-in. */
export class Adoption {
  /** By the texture's id. Each lives for as long as its texture's listeners do. */
  private readonly maps = new WeakValueMap<number, AdoptedMap>();
  /** The version at which each texture was last looked at. */
  private readonly versions = new WeakMap<THREE.Texture, number>();
  /** These stay ordinary. */
  private readonly declined = new WeakSet<THREE.Texture>();
  /** Those that `takeUp` has been through for this streamer. */
  private scenes = new WeakSet<THREE.Object3D>();

  constructor(
    private readonly host: AdoptionHost,
    private readonly uploads: Uploads,
  ) {
    uploads.intercept((texture, upload) => this.onUpload(texture, upload));
  }

  /** Undefined for an ordinary texture. It changes nothing. */
  known(texture: THREE.Texture): AdoptedMap | undefined {
    const map = this.maps.get(texture.id);
    return map?.streams ? map : undefined;
  }

  /** Adopts the texture, takes up its changes, or gives it back. @param material One that has it. */
  review(texture: THREE.Texture, material = this.host.material): AdoptedMap | undefined {
    const known = this.known(texture);
    const pool = this.host.adopter?.session?.pool;
    if (this.versions.get(texture) === texture.version || !(known ?? pool)) return known;
    const isOpen = pool && texture.version > 0 && !this.declined.has(texture) && !(texture instanceof StreamedMap);
    const contents = isOpen ? contentsOf(texture) : undefined;
    const file = contents && fileOf(contents, texture, material, known !== undefined && contents.areArrays);
    if (known && file && file !== known.file && known.changes.isRestless()) this.declined.add(texture);
    let map: AdoptedMap | undefined;
    if (contents && file && !this.declined.has(texture)) {
      if (!known) this.uploads.redo(texture);
      map = known ?? this.maps.set(texture.id, new AdoptedMap(texture, file, () => this.versions.delete(texture)));
      map.file = file;
      map.takeSettings(contents.areArrays, this.host.isWebGl);
      this.host.bind(map, pool);
    } else if (known) this.giveBack(known);
    this.versions.set(texture, texture.version);
    return map;
  }

  /** Three never looks again at a texture of anything that stays as it is, so those from before the streamer are sought once. */
  takeUp(scene: THREE.Object3D): void {
    if (this.scenes.has(scene)) return;
    this.scenes.add(scene);
    for (const [texture, holder] of texturesIn([scene]))
      if (this.uploads.isCurrent(texture)) this.review(texture, holder);
  }

  /** Has each adopted texture reviewed when it is next drawn. */
  adopterChanged(): void {
    this.scenes = new WeakSet();
    this.uploads.lookAgain?.();
    if (this.host.adopter) return;
    for (const { texture, streams } of this.maps.values()) if (streams) texture.version++;
  }

  private giveBack(map: AdoptedMap): void {
    map.end();
    if (map.isSetUp) this.uploads.redo(map.texture);
  }

  private onUpload(texture: THREE.Texture, upload: () => unknown): unknown {
    if (this.host.readsOnce) {
      const known = this.known(texture);
      this.declined.add(texture);
      if (known) this.giveBack(known);
      return upload();
    }
    const map = this.review(texture);
    if (!map || this.uploads.isCurrent(texture)) return upload();
    // The stand-in is the same whatever the texture holds.
    if (map.isSetUp) this.uploads.skip(texture);
    const external = { isExternalTexture: true, sourceTexture: this.host.standInOf(map).texture };
    Object.assign(texture, external);
    try {
      return upload();
    } finally {
      for (const name of Object.keys(external)) Reflect.deleteProperty(texture, name);
      map.isSetUp = true;
      texture.onUpdate?.(texture);
    }
  }
}

/** @param hasChanged The contents may be others, although their parts are the same. */
function fileOf(
  { parts, reader }: Contents,
  texture: THREE.Texture,
  material: object | undefined,
  hasChanged: boolean,
) {
  const known = files.get(parts[0]);
  if (known && !hasChanged && known.parts.every((part, at) => part === parts[at])) return known.file;
  const { src } = parts[0] as Partial<HTMLImageElement>;
  const { normalMap, clearcoatNormalMap } = (material ?? {}) as Partial<THREE.MeshPhysicalMaterial>;
  const file = adoptedFile(reader, texture.name || src, texture === normalMap || texture === clearcoatNormalMap);
  files.set(parts[0], { parts, file });
  return file;
}
