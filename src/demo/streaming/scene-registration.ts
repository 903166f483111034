import {
  type MaterialOptions,
  type MaterialSlot,
  MeshInstances,
  type StreamedMaterial,
  type StreamedTexture,
  type StreamerOptions,
  type TextureOptions,
  TextureStreamer,
} from 'mipstream';
import {
  type SceneMaterial,
  type SceneSampler,
  type SceneTexture,
  SLOT_NAMES,
  type SlotName,
  slotsOf,
} from '../../../scenes/scene.ts';
import { needsEveryValue } from '../../gltf/lossless.ts';
import { rowsFor } from '../../model/feedback-format.ts';
import { type Lens, mayBeVisible } from '../scene/lens.ts';
import type { PosedObject, PosedScene } from '../scene/posed-scene.ts';
import type { SlowLink } from './slow-link.ts';

const neutral = (...color: [number, number, number, number]): TextureOptions => ({
  placeholder: color,
  errorPlaceholder: color,
});
/** A failed base colour is magenta. The other slots fail quietly, to a value that changes nothing. */
const PLACEHOLDERS: Record<SlotName, TextureOptions> = {
  baseColor: { placeholder: [0.4, 0.4, 0.4, 1] },
  normal: neutral(0.5, 0.5, 1, 1),
  metallicRoughness: neutral(1, 0.8, 0, 1),
  occlusion: neutral(1, 0.8, 0, 1),
  emissive: neutral(0, 0, 0, 1),
  lightmap: neutral(0.25, 0.25, 0.25, 1),
};

const tintOf = ([red, green, blue]: readonly number[]): number =>
  Math.min(Math.sqrt((red + green + blue) / 3) || 0, 1024);
const ROLES: Partial<Record<SlotName, (material: SceneMaterial) => Pick<MaterialSlot, 'kind' | 'strength'>>> = {
  baseColor: ({ baseColor }) => ({ kind: 'color', strength: tintOf(baseColor) }),
  normal: ({ normalScale }) => ({ kind: 'normal', strength: Math.min(Math.abs(normalScale) || 0, 1024) }),
  metallicRoughness: () => ({ kind: ['roughness', 'metalness'] }),
  occlusion: ({ occlusionStrength }) => ({
    kind: 'occlusion',
    strength: Math.min(Math.abs(occlusionStrength) || 0, 1024),
  }),
  emissive: ({ emissive }) => ({ kind: 'color', strength: tintOf(emissive) }),
};

/** WebGPU allows anisotropy only where every filter is linear. */
export function anisotropyOf({ magFilter, minFilter, mipFilter }: SceneSampler, requested: number): number {
  return magFilter === 'linear' && minFilter === 'linear' && mipFilter === 'linear' ? requested : 1;
}

/** A scene's textures, materials and instances, registered with a streamer. This is all that a host has to tell it. */
export class SceneRegistration {
  readonly streamer: TextureStreamer;
  readonly hasTiles: boolean;
  readonly textures = new Map<SceneTexture, StreamedTexture>();
  private readonly materials = new Map<SceneMaterial, StreamedMaterial>();
  private readonly still = new MeshInstances();
  private readonly moving = new MeshInstances({ dynamic: true });
  /** Effects, which neither feedback nor a provider knows of. */
  private untracked: PosedObject[] = [];
  private posed: PosedScene | undefined;
  private readonly handles = new Map<PosedObject, number[]>();
  private poseVersion = 0;

  constructor(
    device: GPUDevice,
    materials: readonly SceneMaterial[],
    options: StreamerOptions,
    public anisotropy: number,
    readonly link?: SlowLink,
  ) {
    this.hasTiles = options.tiles === true;
    // One more for the default material, which no file lists.
    const slotCounts = [...materials.map((material) => slotsOf(material).length), SLOT_NAMES.length];
    this.streamer = new TextureStreamer(device, {
      ...options,
      maxMaterials: slotCounts.reduce((sum, count) => sum + rowsFor(count), 0),
      maxTextures: slotCounts.reduce((sum, count) => sum + count, 0),
    });
    for (const material of materials) this.register(material);
  }

  /** Adds the instances. Until then, only the tails load. */
  place(posed: PosedScene): void {
    this.posed = posed;
    for (const material of posed.materials) this.register(material);
    this.keepOnly(posed.materials);
    this.untracked = posed.objects.filter(({ material }) => material.untracked);
    for (const object of posed.objects.filter(({ material }) => !material.untracked)) {
      const [instances, material] = [object.motion ? this.moving : this.still, this.materialOf(object.material)];
      this.handles.set(
        object,
        object.transforms.map((transform) => instances.add(object.metrics, material, transform)),
      );
    }
    this.streamer.addProvider(this.still);
    this.streamer.addProvider(this.moving);
  }

  /** In the order of the slots, each once. */
  texturesOf(material: SceneMaterial): StreamedTexture[] {
    return [...new Set(slotsOf(material).flatMap((slot) => (slot && this.textures.get(slot.texture)) ?? []))];
  }

  materialOf(material: SceneMaterial): StreamedMaterial {
    const streamed = this.materials.get(material);
    if (!streamed) throw new Error(`${material.name} is not a material of this scene`);
    return streamed;
  }

  setAnisotropy(anisotropy: number): void {
    if (anisotropy === this.anisotropy) return;
    this.anisotropy = anisotropy;
    for (const [material, streamed] of this.materials) this.streamer.updateMaterial(streamed, this.describe(material));
  }

  update(seconds: number, view: Lens): void {
    if (this.posed && this.poseVersion !== this.posed.poseVersion) {
      this.poseVersion = this.posed.poseVersion;
      for (const object of this.posed.moving) {
        for (const [index, handle] of this.handles.get(object)?.entries() ?? []) {
          this.moving.setTransform(handle, object.transforms[index]);
        }
      }
    }
    for (const { worldBox, material } of this.untracked) {
      if (mayBeVisible(worldBox, view)) this.streamer.markDrawn(this.materialOf(material));
    }
    this.streamer.update(seconds, view);
  }

  private register(material: SceneMaterial): void {
    if (!this.materials.has(material)) this.materials.set(material, this.streamer.addMaterial(this.describe(material)));
  }

  /** A file may hold meshes that its scene does not show. */
  private keepOnly(materials: readonly SceneMaterial[]): void {
    const used = new Set([...materials, ...materials.flatMap((material) => this.texturesOf(material))]);
    for (const [material, streamed] of this.materials)
      if (!used.has(material) && this.materials.delete(material)) this.streamer.removeMaterial(streamed);
    for (const [texture, streamed] of this.textures)
      if (!used.has(streamed) && this.textures.delete(texture)) this.streamer.removeTexture(streamed);
  }

  private describe(material: SceneMaterial): MaterialOptions {
    const slots = slotsOf(material).map((slot, index) => {
      if (!slot) return undefined;
      const [a, b, , c, d] = slot.transform;
      return {
        texture: this.textureOf(slot.texture, SLOT_NAMES[index] ?? 'baseColor'),
        maxAnisotropy: anisotropyOf(slot.sampler, this.anisotropy),
        mipFilter: slot.sampler.mipFilter,
        lossless: needsEveryValue(slot.sampler),
        addressModeU: slot.sampler.addressModeU,
        addressModeV: slot.sampler.addressModeV,
        uvSet: slot.uvSet,
        uvScale: Math.sqrt(Math.abs(a * d - b * c)),
        ...ROLES[SLOT_NAMES[index]]?.(material),
      };
    });
    const [roughness, metalness] = [material.roughness, material.metallic].map((factor) => Math.max(factor || 0, 0));
    return { name: material.name, slots, reportsFeedback: !material.untracked, roughness, metalness };
  }

  private textureOf(texture: SceneTexture, slot: SlotName): StreamedTexture {
    const known = this.textures.get(texture);
    if (known) return known;
    const source = texture.createSource();
    const options = { name: texture.name, group: texture.group, ...PLACEHOLDERS[slot] };
    const streamed = this.streamer.addTexture(this.link?.wrap(source) ?? source, options);
    this.textures.set(texture, streamed);
    return streamed;
  }
}
