import type { StreamedTexture } from 'mipstream';
import { REPEAT, type SceneMaterial, type SceneSampler, SLOT_NAMES } from '../../../scenes/scene.ts';
import shader from '../../../shaders/demo/surface.wgsl';
import { bindByName } from '../../gpu/wgsl/reflection.ts';
import { StructBuffer } from '../../gpu/wgsl/struct-buffer.ts';
import { anisotropyOf, type SceneRegistration } from '../streaming/scene-registration.ts';

interface Entry {
  factors: StructBuffer;
  mappings: StructBuffer;
  /** Of the streamed material, when `group` was made. */
  version: number;
  group?: GPUBindGroup;
}

/** The bind groups of one streamed scene's materials, remade whenever the streamer has replaced one of their textures. */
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

  groupOf(material: SceneMaterial): GPUBindGroup {
    const { version } = this.streamed.materialOf(material);
    const entry = this.entries.get(material) ?? this.createEntry(material);
    if (entry.group && entry.version === version) return entry.group;

    const resources: Parameters<typeof bindByName>[1] = {
      material: entry.factors.buffer,
      mappings: entry.mappings.buffer,
    };
    for (const name of SLOT_NAMES) {
      const slot = material.slots[name];
      resources[`${name}Texture`] =
        (slot && this.streamed.textures.get(slot.texture)?.view) ?? this.unused.createView();
      resources[`${name}Sampler`] = this.samplerOf(slot?.sampler ?? REPEAT);
    }
    entry.version = version;
    entry.group = this.device.createBindGroup({
      label: material.name,
      layout: this.layout,
      entries: bindByName(shader, resources),
    });
    return entry.group;
  }

  setDebugValues(materials: readonly SceneMaterial[], valueFor: (texture: StreamedTexture) => number): void {
    for (const material of materials) {
      const [texture] = this.streamed.texturesOf(material);
      const { factors } = this.entries.get(material) ?? this.createEntry(material);
      factors.setFloat(0, 'debugValue', texture ? valueFor(texture) : 0);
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
      SLOT_NAMES.length,
    );
    for (const [index, name] of SLOT_NAMES.entries()) {
      const slot = material.slots[name];
      if (!slot) continue;
      const [a, b, offsetU, c, d, offsetV] = slot.transform;
      mappings.setFloats(index, 'u', slot.uvSet === 0 ? [a, b, 0, 0] : [0, 0, a, b]);
      mappings.setFloats(index, 'v', slot.uvSet === 0 ? [c, d, 0, 0] : [0, 0, c, d]);
      mappings.setFloats(index, 'offset', [offsetU, offsetV]);
    }
    mappings.upload();

    const entry = { factors, mappings, version: 0 };
    this.entries.set(material, entry);
    return entry;
  }

  private samplerOf(wanted: SceneSampler): GPUSampler {
    // The library applies the glTF's mip filter itself; the fade needs the sampler to blend between levels.
    const { mipFilter: _, ...filters } = wanted;
    const maxAnisotropy = anisotropyOf(wanted, this.streamed.anisotropy);
    const descriptor: GPUSamplerDescriptor = { ...filters, mipmapFilter: 'linear', maxAnisotropy };
    const key = JSON.stringify(descriptor);
    const sampler = this.samplers.get(key) ?? this.device.createSampler(descriptor);
    this.samplers.set(key, sampler);
    return sampler;
  }
}
