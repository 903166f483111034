import {
  type MaterialOptions,
  MeshInstances,
  type StreamedMaterial,
  type StreamedTexture,
  type StreamerOptions,
  type TextureOptions,
  TextureStreamer,
  type View,
} from 'mipstream';
import {
  type SceneMaterial,
  type SceneSampler,
  type SceneTexture,
  SLOT_NAMES,
  type SlotName,
} from '../../scenes/scene.ts';
import type { PlacedObject, PlacedScene } from './placed-scene.ts';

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

/** WebGPU allows anisotropy only where every filter is linear. */
export function anisotropyOf({ magFilter, minFilter, mipFilter }: SceneSampler, requested: number): number {
  return magFilter === 'linear' && minFilter === 'linear' && mipFilter === 'linear' ? requested : 1;
}

/** A scene's textures, materials and instances, registered with a streamer. This is all that a host has to tell it. */
export class StreamedScene {
  readonly streamer: TextureStreamer;
  readonly textures = new Map<SceneTexture, StreamedTexture>();
  private readonly materials = new Map<SceneMaterial, StreamedMaterial>();
  private readonly instances = new MeshInstances();
  private readonly handles = new Map<PlacedObject, number[]>();
  private poseVersion = 0;

  constructor(
    device: GPUDevice,
    private readonly placed: PlacedScene,
    options: StreamerOptions,
    public anisotropy: number,
  ) {
    const materialCount = placed.materials.length + 1;
    this.streamer = new TextureStreamer(device, {
      ...options,
      maxMaterials: materialCount,
      maxTextures: materialCount * SLOT_NAMES.length,
    });
    for (const material of placed.materials)
      this.materials.set(material, this.streamer.addMaterial(this.describe(material)));
    for (const object of placed.objects) {
      const material = this.materialOf(object.material);
      this.handles.set(
        object,
        object.transforms.map((transform) => this.instances.add(object.metrics, material, transform)),
      );
    }
    this.streamer.addProvider(this.instances);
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

  update(seconds: number, view: View): void {
    if (this.poseVersion !== this.placed.poseVersion) {
      this.poseVersion = this.placed.poseVersion;
      for (const object of this.placed.moving) {
        for (const [index, handle] of this.handles.get(object)?.entries() ?? []) {
          this.instances.setTransform(handle, object.transforms[index]);
        }
      }
    }
    this.streamer.update(seconds, view);
  }

  private describe(material: SceneMaterial): MaterialOptions {
    const slots = SLOT_NAMES.map((name) => {
      const slot = material.slots[name];
      if (!slot) return undefined;
      const [a, b, , c, d] = slot.transform;
      return {
        texture: this.textureOf(slot.texture, name),
        maxAnisotropy: anisotropyOf(slot.sampler, this.anisotropy),
        mipFilter: slot.sampler.mipFilter,
        uvSet: slot.uvSet,
        uvScale: Math.sqrt(Math.abs(a * d - b * c)),
      };
    });
    return { name: material.name, slots };
  }

  private textureOf(texture: SceneTexture, slot: SlotName): StreamedTexture {
    const streamed =
      this.textures.get(texture) ??
      this.streamer.addTexture(texture.createSource(), { name: texture.name, ...PLACEHOLDERS[slot] });
    this.textures.set(texture, streamed);
    return streamed;
  }
}
