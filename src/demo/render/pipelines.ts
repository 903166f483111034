import { FEEDBACK_FORMAT, samplingWgsl } from 'mipstream';
import { mat4 } from 'wgpu-matrix';
import { type SceneObject, SLOT_NAMES } from '../../../scenes/scene.ts';
import shadowShader from '../../../shaders/demo/shadow.wgsl';
import skyShader from '../../../shaders/demo/sky.wgsl';
import surfaceShader from '../../../shaders/demo/surface.wgsl';
import { createGroupLayout } from '../../gpu/wgsl/reflection.ts';
import type { ViewName } from '../settings.ts';
import { vertexLayout } from './meshes.ts';

export const COLOR_FORMAT = 'rgba8unorm-srgb';
export const DEPTH_FORMAT = 'depth32float';
export const GROUP = {
  frame: surfaceShader.bindings.frame.group,
  material: surfaceShader.bindings.material.group,
  streaming: surfaceShader.constants.STREAMING_GROUP,
  opaqueDepth: surfaceShader.bindings.opaqueDepth.group,
};

const OVER: GPUBlendState = {
  color: { srcFactor: 'src-alpha', dstFactor: 'one-minus-src-alpha' },
  alpha: { srcFactor: 'zero', dstFactor: 'one' },
};

/** What all the pipelines of one frame have in common. */
export interface Variant {
  view: ViewName;
  /** `plain` has no fade and no report. `bare` has none of the library's code, so no swizzle, flip or bias either. */
  sampling: 'streamed' | 'plain' | 'bare';
  writesFeedback: boolean;
}

/** Makes pipelines as they are needed. What differs between materials and views is set by `override` constants. */
export class Pipelines {
  readonly layouts: Record<'frame' | 'shadowFrame' | 'material' | 'opaqueDepth', GPUBindGroupLayout>;
  private readonly modules: Record<'surface' | 'shadow' | 'sky', GPUShaderModule>;
  private readonly byDescription = new Map<string, GPURenderPipeline>();
  private readonly byObject = new WeakMap<SceneObject, Map<string, GPURenderPipeline>>();

  constructor(
    private readonly device: GPUDevice,
    private readonly streamingLayout: GPUBindGroupLayout,
  ) {
    const { VERTEX, FRAGMENT } = GPUShaderStage;
    const depthEntry = { binding: surfaceShader.bindings.opaqueDepth.binding, visibility: FRAGMENT };
    this.layouts = {
      frame: createGroupLayout(device, 'demo/frame', surfaceShader, GROUP.frame, VERTEX | FRAGMENT),
      shadowFrame: createGroupLayout(device, 'demo/shadow', shadowShader, GROUP.frame, VERTEX | FRAGMENT),
      material: createGroupLayout(device, 'demo/material', surfaceShader, GROUP.material, VERTEX | FRAGMENT),
      opaqueDepth: device.createBindGroupLayout({
        entries: [{ ...depthEntry, texture: { sampleType: 'unfilterable-float' } }],
      }),
    };
    this.modules = {
      surface: device.createShaderModule({
        label: 'demo/surface',
        code: samplingWgsl(GROUP.streaming) + surfaceShader.code,
      }),
      shadow: device.createShaderModule({ label: 'demo/shadow', code: shadowShader.code }),
      sky: device.createShaderModule({ label: 'demo/sky', code: skyShader.code }),
    };
  }

  surface(object: SceneObject, { view, sampling, writesFeedback }: Variant): GPURenderPipeline {
    return this.forObject(object, `${view}/${sampling}/${writesFeedback}`, () => {
      const { material, geometry, transforms } = object;
      const module = this.modules.surface;
      const isBlended = material.alphaMode === 'blend';
      const constants = {
        mipstreamStreaming: Number(sampling === 'streamed'),
        isBare: Number(sampling === 'bare'),
        view: surfaceShader.constants[`VIEW_${view.toUpperCase()}`],
        slotMask: SLOT_NAMES.reduce((mask, name, index) => mask | (material.slots[name] ? 1 << index : 0), 0),
        isCutOut: Number(material.alphaMode === 'mask'),
        reports: Number(!material.untracked),
        isUnlit: Number(material.unlit),
        hasNormals: Number(geometry.normals !== undefined),
        hasTangents: Number(geometry.tangents !== undefined),
        hasColors: Number(geometry.colors !== undefined),
      };
      const { frame, material: materialLayout, opaqueDepth } = this.layouts;
      return this.shared([frame, materialLayout, this.streamingLayout, ...(isBlended ? [opaqueDepth] : [])], {
        vertex: { module, buffers: vertexLayout(geometry) },
        fragment: isBlended
          ? { module, constants, entryPoint: 'blended', targets: [{ format: COLOR_FORMAT, blend: OVER }] }
          : { module, constants, entryPoint: 'opaque', targets: opaqueTargets(writesFeedback) },
        primitive: {
          cullMode: material.doubleSided ? 'none' : 'back',
          frontFace: mat4.determinant(transforms[0]) < 0 ? 'cw' : 'ccw',
        },
        depthStencil: { format: DEPTH_FORMAT, depthCompare: 'greater-equal', depthWriteEnabled: !isBlended },
      });
    });
  }

  shadow(object: SceneObject): GPURenderPipeline {
    return this.forObject(object, 'shadow', () => {
      const { material, geometry } = object;
      const module = this.modules.shadow;
      return this.shared([this.layouts.shadowFrame, this.layouts.material], {
        vertex: { module, buffers: vertexLayout(geometry) },
        fragment: material.alphaMode === 'mask' && material.slots.baseColor ? { module, targets: [] } : undefined,
        depthStencil: { format: DEPTH_FORMAT, depthCompare: 'less', depthWriteEnabled: true, depthBiasSlopeScale: 1 },
      });
    });
  }

  sky(writesFeedback: boolean): GPURenderPipeline {
    const module = this.modules.sky;
    return this.shared([this.layouts.frame], {
      label: 'demo/sky',
      vertex: { module },
      fragment: { module, targets: opaqueTargets(writesFeedback, 0) },
      depthStencil: { format: DEPTH_FORMAT, depthCompare: 'equal', depthWriteEnabled: false },
    });
  }

  private forObject(object: SceneObject, key: string, create: () => GPURenderPipeline): GPURenderPipeline {
    const known = this.byObject.get(object) ?? new Map<string, GPURenderPipeline>();
    const pipeline = known.get(key) ?? create();
    this.byObject.set(object, known.set(key, pipeline));
    return pipeline;
  }

  private shared(
    bindGroupLayouts: GPUBindGroupLayout[],
    descriptor: Omit<GPURenderPipelineDescriptor, 'layout'>,
  ): GPURenderPipeline {
    const key = JSON.stringify(descriptor);
    const pipeline =
      this.byDescription.get(key) ??
      this.device.createRenderPipeline({
        ...descriptor,
        layout: this.device.createPipelineLayout({ bindGroupLayouts }),
      });
    this.byDescription.set(key, pipeline);
    return pipeline;
  }
}

function opaqueTargets(writesFeedback: boolean, feedbackWriteMask: number = GPUColorWrite.ALL): GPUColorTargetState[] {
  const feedback: GPUColorTargetState = { format: FEEDBACK_FORMAT, writeMask: feedbackWriteMask };
  return [{ format: COLOR_FORMAT }, ...(writesFeedback ? [feedback] : [])];
}
