import type { StreamedTexture } from 'mipstream';
import {
  REPEAT,
  type SceneMaterial,
  type SceneSampler,
  type SceneSlot,
  SLOT_NAMES,
  slotsOf,
} from '../../../scenes/scene.ts';
import shader from '../../../shaders/demo/plain.wgsl';
import { bindByName } from '../../backends/webgpu/wgsl/reflection.ts';
import { StructBuffer } from '../../backends/webgpu/wgsl/struct-buffer.ts';
import { anisotropyOf, type SceneRegistration } from '../streaming/scene-registration.ts';
import type { Sampling } from './pipelines.ts';

interface Entry {
  factors: StructBuffer;
  mappings: StructBuffer;
  /** By slot. */
  textures: (StreamedTexture | undefined)[];
  /** Each with the state of the textures that it was made for. */
  groups: Partial<Record<Sampling, { version: number; clamps: number[]; group: GPUBindGroup }>>;
}

/** The bind groups of one streamed scene's materials, remade when a texture is replaced or its fade moves on. */
export class MaterialGroups {
  private readonly entries = new Map<SceneMaterial, Entry>();
  private readonly samplers = new Map<string, GPUSampler>();
  private readonly unused: GPUTexture;

  constructor(
    private readonly device: GPUDevice,
    private readonly layout: GPUBindGroupLayout,
    private readonly streamed: SceneRegistration,
  ) {
    this.unused = device.createTexture({
      label: 'demo/unused',
      size: [1, 1],
      format: 'rgba8unorm',
      usage: GPUTextureUsage.TEXTURE_BINDING,
    });
  }

  /** For `plain` shaders, the samplers do the fade and choose the level. For `streamed` ones, the library does. */
  groupOf(material: SceneMaterial, sampling: Sampling): GPUBindGroup {
    const { version } = this.streamed.materialOf(material);
    const { factors, mappings, textures, groups } = this.entryOf(material);
    const clampOf = (texture?: StreamedTexture): number => (sampling === 'plain' && texture ? texture.lodMinClamp : 0);
    const known = groups[sampling];
    if (known?.version === version && textures.every((texture, at) => clampOf(texture) === known.clamps[at]))
      return known.group;

    const clamps = textures.map(clampOf);
    const resources: Parameters<typeof bindByName>[1] = { material: factors.buffer, mappings: mappings.buffer };
    for (const [at, name] of SLOT_NAMES.entries()) {
      const sampler = material.slots[name]?.sampler ?? REPEAT;
      resources[`${name}Texture`] = textures[at]?.view ?? this.unused.createView();
      resources[`${name}Sampler`] = this.samplerOf(
        sampler,
        sampling === 'plain' ? sampler.mipFilter : 'linear',
        clamps[at],
      );
    }
    const entries = bindByName(shader, resources);
    groups[sampling] = {
      version,
      clamps,
      group: this.device.createBindGroup({ label: material.name, layout: this.layout, entries }),
    };
    return groups[sampling].group;
  }

  /** A sampler that takes the nearest level would pop, so the library's code fades for it. */
  needsSamplingCode(material: SceneMaterial): boolean {
    return this.entryOf(material).textures.some(
      (texture, at) =>
        texture?.needsSamplingCode || (texture?.lodMinClamp && isNearest(material.slots[SLOT_NAMES[at]])),
    );
  }

  hasTiles(material: SceneMaterial): boolean {
    return this.entryOf(material).textures.some((texture) => texture?.tiles);
  }

  choosesNearestLevel({ slots }: SceneMaterial): boolean {
    return Object.values(slots).some(isNearest);
  }

  setDebugValues(materials: readonly SceneMaterial[], valueFor: (textures: StreamedTexture[]) => number): void {
    for (const material of materials) {
      const textures = this.streamed.texturesOf(material);
      const { factors } = this.entryOf(material);
      factors.setFloat(0, 'debugValue', textures.length > 0 ? valueFor(textures) : 0);
      factors.upload();
    }
  }

  destroy(): void {
    this.unused.destroy();
    for (const { factors, mappings } of this.entries.values()) {
      factors.buffer.destroy();
      mappings.buffer.destroy();
    }
  }

  private entryOf(material: SceneMaterial): Entry {
    return this.entries.get(material) ?? this.createEntry(material);
  }

  private createEntry(material: SceneMaterial): Entry {
    const { UNIFORM } = GPUBufferUsage;
    const factors = new StructBuffer(this.device, 'demo/material', shader.structs.Material, UNIFORM);
    for (const name of ['baseColor', 'emissive'] as const) factors.setFloats(0, name, material[name]);
    for (const name of ['metallic', 'roughness', 'normalScale', 'occlusionStrength', 'alphaCutoff'] as const) {
      factors.setFloat(0, name, material[name]);
    }
    factors.setUint(0, 'streamedId', this.streamed.materialOf(material).id);
    factors.upload();

    const mappings = new StructBuffer(
      this.device,
      'demo/uv-mappings',
      shader.structs.UvMapping,
      UNIFORM,
      shader.constants.SLOT_COUNT,
    );
    for (const [index, slot] of slotsOf(material).entries()) {
      if (!slot) continue;
      const [a, b, offsetU, c, d, offsetV] = slot.transform;
      mappings.setFloats(index, 'u', slot.uvSet === 0 ? [a, b, 0, 0] : [0, 0, a, b]);
      mappings.setFloats(index, 'v', slot.uvSet === 0 ? [c, d, 0, 0] : [0, 0, c, d]);
      mappings.setFloats(index, 'offset', [offsetU, offsetV]);
    }
    mappings.upload();

    const textures = SLOT_NAMES.map(
      (name) => material.slots[name] && this.streamed.textures.get(material.slots[name].texture),
    );
    const entry = { factors, mappings, textures, groups: {} };
    this.entries.set(material, entry);
    return entry;
  }

  private samplerOf(wanted: SceneSampler, mipFilter: SceneSampler['mipFilter'], lodMinClamp: number): GPUSampler {
    const { mipFilter: _, ...filters } = wanted;
    const descriptor: GPUSamplerDescriptor = {
      ...filters,
      mipmapFilter: mipFilter === 'nearest' ? 'nearest' : 'linear',
      maxAnisotropy: anisotropyOf(wanted, this.streamed.anisotropy),
      lodMinClamp,
      ...(mipFilter === 'none' && { lodMaxClamp: lodMinClamp }),
    };
    const key = JSON.stringify(descriptor);
    const sampler = this.samplers.get(key) ?? this.device.createSampler(descriptor);
    this.samplers.set(key, sampler);
    return sampler;
  }
}

function isNearest(slot: SceneSlot | undefined): boolean {
  return slot?.sampler.mipFilter === 'nearest';
}
