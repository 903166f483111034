import { mat4 } from 'wgpu-matrix';
import { type SceneSampler, type SceneTexture, SLOT_NAMES } from '../../scenes/scene.ts';
import shader from '../../shaders/bench/ground-truth.wgsl';
import { bindByName, createGroupLayout } from '../../src/backends/webgpu/wgsl/reflection.ts';
import { StructBuffer } from '../../src/backends/webgpu/wgsl/struct-buffer.ts';
import { type Lens, mayBeVisible } from '../../src/demo/scene/lens.ts';
import type { PosedObject } from '../../src/demo/scene/posed-scene.ts';
import { readTexture } from '../read-texture.ts';
import { type Extent, LevelTextures } from './level-textures.ts';
import { LEVELS, type Samples } from './samples.ts';

const TARGET_FORMAT = 'rg32uint';
const DEPTH_FORMAT = 'depth32float';
const ONE_TEXEL: Extent = { width: 1, height: 1, levelCount: 1 };

/** A texture's size, and its real texels, which only a cut-out's alpha test reads. */
export interface TrueTexture extends Extent {
  readonly view: GPUTextureView;
}

interface Drawable {
  object: PosedObject;
  pipeline: GPURenderPipeline;
  vertices: GPUBuffer[];
  indices: GPUBuffer;
  transforms: GPUBuffer;
  surface: GPUBuffer;
}

/** Counts what the sampler reads in a view, with a renderer of its own. Of blended surfaces it counts one layer. */
export class GroundTruth {
  private readonly levels: LevelTextures;
  private readonly layout: GPUBindGroupLayout;
  private readonly module: GPUShaderModule;
  private readonly pipelines = new Map<string, GPURenderPipeline>();
  private readonly buffers: GPUBuffer[] = [];
  private readonly viewProjection: GPUBuffer;
  private readonly drawables: Drawable[];
  /** For each object and slot, its texture's place in `textures`, or -1. */
  private readonly slotTextures: number[][];

  constructor(
    private readonly device: GPUDevice,
    objects: readonly PosedObject[],
    private readonly textures: ReadonlyMap<SceneTexture, TrueTexture>,
  ) {
    this.levels = new LevelTextures(device);
    this.layout = createGroupLayout(device, 'bench/truth', shader, 0, GPUShaderStage.VERTEX | GPUShaderStage.FRAGMENT);
    this.module = device.createShaderModule({ label: 'bench/truth', code: shader.code });
    this.viewProjection = this.upload(mat4.identity(), GPUBufferUsage.UNIFORM);
    this.drawables = objects.map((object, index) => this.prepare(object, index + 1));
    const order: (SceneTexture | undefined)[] = [...textures.keys()];
    this.slotTextures = objects.map(({ material }) =>
      SLOT_NAMES.map((name) => order.indexOf(material.slots[name]?.texture)),
    );
  }

  async measure(lens: Lens, anisotropy: number): Promise<Samples> {
    const { device } = this;
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
    const [target, depth] = ([TARGET_FORMAT, DEPTH_FORMAT] as const).map((format) =>
      device.createTexture({ size: [lens.width, lens.height], format, usage }),
    );
    device.queue.writeBuffer(this.viewProjection, 0, new Float32Array(lens.viewProjection));
    const samples = new Uint32Array(this.textures.size * LEVELS);
    const visible = this.drawables.filter(({ object }) => mayBeVisible(object.worldBox, lens));

    for (const isBlended of [false, true]) {
      const layer = visible.filter(({ object }) => (object.material.alphaMode === 'blend') === isBlended);
      if (isBlended && layer.length === 0) break;
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: target.createView(), loadOp: 'clear', storeOp: 'store' }],
        depthStencilAttachment: {
          view: depth.createView(),
          depthClearValue: 0,
          depthLoadOp: isBlended ? 'load' : 'clear',
          depthStoreOp: 'store',
        },
      });
      for (const drawable of layer) this.draw(pass, drawable, anisotropy);
      pass.end();
      this.count(new Uint32Array((await readTexture(device, encoder, target, 8)).buffer), samples);
    }
    target.destroy();
    depth.destroy();
    return samples;
  }

  destroy(): void {
    for (const part of [this.levels, ...this.buffers]) part.destroy();
  }

  private count(pixels: Uint32Array, samples: Samples): void {
    for (let at = 0; at < pixels.length; at += 2) {
      if (pixels[at] === 0) continue;
      const textures = this.slotTextures[pixels[at] - 1];
      for (let slot = 0; slot < textures.length; slot++) {
        if (textures[slot] >= 0) samples[textures[slot] * LEVELS + ((pixels[at + 1] >> (4 * slot)) & 15)]++;
      }
    }
  }

  private draw(pass: GPURenderPassEncoder, drawable: Drawable, anisotropy: number): void {
    const { device, viewProjection } = this;
    const { object, transforms, surface } = drawable;
    const { slots } = object.material;
    device.queue.writeBuffer(transforms, 0, flatten(object.transforms));
    const color =
      (slots.baseColor && this.textures.get(slots.baseColor.texture)?.view) ?? this.levels.viewOf(ONE_TEXEL);
    const resources: Parameters<typeof bindByName>[1] = { viewProjection, transforms, surface, color };
    for (const [index, name] of SLOT_NAMES.entries()) {
      const slot = slots[name];
      resources[`levels${index}`] = this.levels.viewOf((slot && this.textures.get(slot.texture)) ?? ONE_TEXEL);
      resources[`sampler${index}`] = device.createSampler(slot && describeSampler(slot.sampler, anisotropy));
    }
    pass.setPipeline(drawable.pipeline);
    pass.setBindGroup(0, device.createBindGroup({ layout: this.layout, entries: bindByName(shader, resources) }));
    for (const [slot, buffer] of drawable.vertices.entries()) pass.setVertexBuffer(slot, buffer);
    pass.setIndexBuffer(drawable.indices, 'uint32');
    pass.drawIndexed(object.geometry.indices.length, object.transforms.length);
  }

  private prepare(object: PosedObject, number: number): Drawable {
    const { geometry, material } = object;
    const slots = SLOT_NAMES.map((name) => material.slots[name]);
    const row = (start: number): number[] =>
      slots.flatMap((slot) => (slot ? [...slot.transform.slice(start, start + 3), slot.uvSet] : [0, 0, 0, 0]));
    const surface = new StructBuffer(this.device, 'bench/surface', shader.structs.Surface, GPUBufferUsage.UNIFORM);
    surface.setFloats(0, 'rowsU', row(0));
    surface.setFloats(0, 'rowsV', row(3));
    surface.setUint(
      0,
      'slotMask',
      slots.reduce((mask, slot, index) => mask | (slot ? 1 << index : 0), 0),
    );
    surface.setUint(0, 'number', number);
    surface.setFloat(0, 'alpha', material.baseColor[3]);
    surface.setFloat(0, 'alphaCutoff', material.alphaCutoff);
    surface.upload();
    this.buffers.push(surface.buffer);
    const noUvs = new Float32Array((geometry.positions.length / 3) * 2);
    const attributes = [geometry.positions, geometry.uvs[0] ?? noUvs, geometry.uvs[1] ?? noUvs];
    return {
      object,
      pipeline: this.pipelineFor(object),
      vertices: attributes.map((values) => this.upload(values, GPUBufferUsage.VERTEX)),
      indices: this.upload(geometry.indices, GPUBufferUsage.INDEX),
      transforms: this.upload(flatten(object.transforms), GPUBufferUsage.STORAGE),
      surface: surface.buffer,
    };
  }

  private pipelineFor({ material, transforms }: PosedObject): GPURenderPipeline {
    const { device, module } = this;
    const constants = { isCutOut: Number(material.alphaMode === 'mask' && material.slots.baseColor !== undefined) };
    const primitive: GPUPrimitiveState = {
      cullMode: material.doubleSided ? 'none' : 'back',
      frontFace: mat4.determinant(transforms[0]) < 0 ? 'cw' : 'ccw',
    };
    const key = JSON.stringify([constants, primitive]);
    const buffers = ([3, 2, 2] as const).map<GPUVertexBufferLayout>((size, shaderLocation) => ({
      arrayStride: 4 * size,
      attributes: [{ shaderLocation, offset: 0, format: `float32x${size}` }],
    }));
    const pipeline =
      this.pipelines.get(key) ??
      device.createRenderPipeline({
        layout: device.createPipelineLayout({ bindGroupLayouts: [this.layout] }),
        vertex: { module, buffers },
        fragment: { module, constants, targets: [{ format: TARGET_FORMAT }] },
        primitive,
        depthStencil: { format: DEPTH_FORMAT, depthCompare: 'greater-equal', depthWriteEnabled: true },
      });
    this.pipelines.set(key, pipeline);
    return pipeline;
  }

  private upload(values: Float32Array | Uint32Array, usage: GPUBufferUsageFlags): GPUBuffer {
    const buffer = this.device.createBuffer({ size: values.byteLength, usage: usage | GPUBufferUsage.COPY_DST });
    this.device.queue.writeBuffer(buffer, 0, values.buffer, values.byteOffset, values.byteLength);
    this.buffers.push(buffer);
    return buffer;
  }
}

function flatten(matrices: readonly Float32Array[]): Float32Array<ArrayBuffer> {
  return new Float32Array(matrices.flatMap((matrix) => [...matrix]));
}

function describeSampler({ mipFilter, ...filters }: SceneSampler, anisotropy: number): GPUSamplerDescriptor {
  const isLinear = [mipFilter, filters.minFilter, filters.magFilter].every((filter) => filter === 'linear');
  if (mipFilter === 'none') return { ...filters, lodMaxClamp: 0 };
  return { ...filters, mipmapFilter: mipFilter, maxAnisotropy: isLinear ? anisotropy : 1 };
}
