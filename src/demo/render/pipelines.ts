import { FEEDBACK_FORMAT, samplingWgsl, type TileSampling } from 'mipstream';
import { mat4 } from 'wgpu-matrix';
import { type SceneMaterial, type SceneObject, SLOT_NAMES, slotsOf } from '../../../scenes/scene.ts';
import feedbackShader from '../../../shaders/demo/feedback.wgsl';
import plainShader from '../../../shaders/demo/plain.wgsl';
import shadowShader from '../../../shaders/demo/shadow.wgsl';
import skyShader from '../../../shaders/demo/sky.wgsl';
import streamedShader from '../../../shaders/demo/streamed.wgsl';
import withTiles from '../../../shaders/demo/with-tiles.wgsl';
import withoutTiles from '../../../shaders/demo/without-tiles.wgsl';
import { createGroupLayout } from '../../backends/webgpu/wgsl/reflection.ts';
import type { ViewName } from '../settings.ts';
import { vertexLayout } from './meshes.ts';
import { type LazyPipeline, PipelineCache } from './pipeline-cache.ts';

export const COLOR_FORMAT = 'rgba8unorm-srgb';
export const DEPTH_FORMAT = 'depth32float';
export const GROUP = {
  frame: plainShader.bindings.frame.group,
  material: plainShader.bindings.material.group,
  streaming: feedbackShader.constants.STREAMING_GROUP,
  opaqueDepth: feedbackShader.bindings.opaqueDepth.group,
};

const OVER: GPUBlendState = {
  color: { srcFactor: 'src-alpha', dstFactor: 'one-minus-src-alpha' },
  alpha: { srcFactor: 'zero', dstFactor: 'one' },
};
const libraryFor = (tiles?: TileSampling): string =>
  tiles ? tiles.wgsl(GROUP.streaming) + withTiles.code : samplingWgsl(GROUP.streaming) + withoutTiles.code;
const SHADERS = {
  plain: () => plainShader.code,
  streamed: () => libraryFor() + streamedShader.code,
  tiled: (tiles?: TileSampling) => libraryFor(tiles) + streamedShader.code,
  feedback: (tiles?: TileSampling) => libraryFor(tiles) + feedbackShader.code,
  shadow: () => shadowShader.code,
  sky: () => skyShader.code,
};

/** `plain` holds none of the library's code. `streamed` samples through it, and `tiled` reads tiles too. */
export type Sampling = 'plain' | 'streamed' | 'tiled';

/** Describes the demo's pipelines. What differs between materials and views is set by `override` constants. */
export class Pipelines {
  readonly layouts: Record<'frame' | 'unlitFrame' | 'material' | 'opaqueDepth', GPUBindGroupLayout>;
  /** Set it before asking for a feedback pipeline, if the streamer has tiles. */
  tiles: TileSampling | undefined;
  private readonly modules: Partial<Record<keyof typeof SHADERS, GPUShaderModule>> = {};
  private readonly cache: PipelineCache;

  constructor(
    private readonly device: GPUDevice,
    private readonly streamingLayout: GPUBindGroupLayout,
  ) {
    const { VERTEX, FRAGMENT } = GPUShaderStage;
    const depthEntry = { binding: feedbackShader.bindings.opaqueDepth.binding, visibility: FRAGMENT };
    this.cache = new PipelineCache(device);
    this.layouts = {
      frame: createGroupLayout(device, 'demo/frame', plainShader, GROUP.frame, VERTEX | FRAGMENT),
      unlitFrame: createGroupLayout(device, 'demo/unlit-frame', shadowShader, GROUP.frame, VERTEX | FRAGMENT),
      material: createGroupLayout(device, 'demo/material', plainShader, GROUP.material, VERTEX | FRAGMENT),
      opaqueDepth: device.createBindGroupLayout({
        entries: [{ ...depthEntry, texture: { sampleType: 'unfilterable-float' } }],
      }),
    };
  }

  surface(object: SceneObject, view: ViewName, sampling: Sampling): LazyPipeline {
    return this.cache.get(object, view + sampling, () => {
      const { material, geometry } = object;
      const module = this.module(sampling);
      const isBlended = material.alphaMode === 'blend';
      const constants = {
        view: streamedShader.constants[`VIEW_${view.toUpperCase()}`],
        slotMask: slotMaskOf(material) % 2 ** SLOT_NAMES.length,
        isCutOut: Number(material.alphaMode === 'mask'),
        isBlended: Number(isBlended),
        isUnlit: Number(material.unlit),
        hasNormals: Number(geometry.normals !== undefined),
        hasTangents: Number(geometry.tangents !== undefined),
        hasColors: Number(geometry.colors !== undefined),
      };
      return {
        label: `demo/${sampling}`,
        groups: [
          this.layouts.frame,
          this.layouts.material,
          ...(sampling === 'plain'
            ? []
            : [(sampling === 'tiled' && this.tiles?.bindGroupLayout) || this.streamingLayout]),
        ],
        vertex: { module, buffers: vertexLayout(geometry) },
        fragment: { module, constants, targets: [{ format: COLOR_FORMAT, ...(isBlended && { blend: OVER }) }] },
        ...rasterStateOf(object),
      };
    });
  }

  feedback(object: SceneObject): LazyPipeline {
    return this.cache.get(object, 'feedback', () => {
      const { material, geometry } = object;
      const { layouts } = this;
      const module = this.module('feedback');
      const isBlended = material.alphaMode === 'blend';
      const isCutOut = material.alphaMode === 'mask';
      const constants = {
        mipstreamSeparatePass: 1,
        slotMask: slotMaskOf(material),
        ...(isCutOut && { isCutOut: 1, hasColors: Number(geometry.colors !== undefined) }),
      };
      return {
        label: 'demo/feedback',
        groups: [
          layouts.unlitFrame,
          layouts.material,
          this.tiles?.bindGroupLayout ?? this.streamingLayout,
          ...(isBlended ? [layouts.opaqueDepth] : []),
        ],
        vertex: { module, buffers: vertexLayout(geometry) },
        fragment: isBlended
          ? { module, constants, entryPoint: 'blended', targets: [] }
          : { module, constants, entryPoint: 'opaque', targets: [{ format: FEEDBACK_FORMAT }] },
        ...rasterStateOf(object),
      };
    });
  }

  shadow(object: SceneObject): LazyPipeline {
    return this.cache.get(object, 'shadow', () => {
      const { material, geometry } = object;
      const module = this.module('shadow');
      return {
        label: 'demo/shadow',
        groups: [this.layouts.unlitFrame, this.layouts.material],
        vertex: { module, buffers: vertexLayout(geometry) },
        fragment: material.alphaMode === 'mask' && material.slots.baseColor ? { module, targets: [] } : undefined,
        depthStencil: { format: DEPTH_FORMAT, depthCompare: 'less', depthWriteEnabled: true, depthBiasSlopeScale: 1 },
      };
    });
  }

  sky(): LazyPipeline {
    return this.cache.get(this, 'sky', () => ({
      label: 'demo/sky',
      groups: [this.layouts.frame],
      vertex: { module: this.module('sky') },
      fragment: { module: this.module('sky'), targets: [{ format: COLOR_FORMAT }] },
      depthStencil: { format: DEPTH_FORMAT, depthCompare: 'equal', depthWriteEnabled: false },
    }));
  }

  private module(name: keyof typeof SHADERS): GPUShaderModule {
    this.modules[name] ??= this.device.createShaderModule({ label: `demo/${name}`, code: SHADERS[name](this.tiles) });
    return this.modules[name];
  }
}

function slotMaskOf(material: SceneMaterial): number {
  return slotsOf(material).reduce((mask, slot, index) => mask | (slot ? 1 << index : 0), 0);
}

function rasterStateOf({
  material,
  transforms,
}: SceneObject): Pick<GPURenderPipelineDescriptor, 'primitive' | 'depthStencil'> {
  return {
    primitive: {
      cullMode: material.doubleSided ? 'none' : 'back',
      frontFace: mat4.determinant(transforms[0]) < 0 ? 'cw' : 'ccw',
    },
    depthStencil: {
      format: DEPTH_FORMAT,
      depthCompare: 'greater-equal',
      depthWriteEnabled: material.alphaMode !== 'blend',
    },
  };
}
