import { FEEDBACK_FORMAT } from 'mipstream';
import * as THREE from 'three/webgpu';
import shader from '../../shaders/three.wgsl';
import {
  canRunTwice,
  choosesLevel,
  feedbackProgram,
  hasDiscard,
  type Program,
  writesDepth,
} from './feedback-shader.ts';
import type { RendererTap, RenderObject } from './internals.ts';
import type { BoundTexture } from './renderer-link.ts';

/** The depth tests under which a surface is hidden by what the same pass has drawn in front of it. */
const HIDDEN_BY_NEARER: number[] = [THREE.LessDepth, THREE.LessEqualDepth, THREE.EqualDepth];

/** A pipeline that may still be compiling. */
export interface Compilation {
  pipeline?: GPURenderPipeline;
  error?: string;
}

/** How one of three's pipelines takes part in feedback. */
export interface Variant {
  /** The streamed bindings that report. Any other is read in a way that needs every level. */
  readonly taps: readonly string[];
  /** It hides nothing. */
  readonly isSeeThrough: boolean;
  readonly discards: boolean;
  readonly writesDepth: boolean;
  /** Starts the compilation on the first call. Undefined if it neither reports nor hides. */
  readonly compile: (() => Compilation) | undefined;
}

/** Derives feedback pipelines from three's own, and compiles them off the frame. */
export class FeedbackPipelines {
  readonly layout: GPUBindGroupLayout;
  readonly depthFormat: GPUTextureFormat;
  private readonly variants = new WeakMap<object, Map<string, Variant>>();
  /** Materials that differ only in their lighting come to the same pipeline. */
  private readonly compilations = new Map<string, Compilation>();

  constructor(
    private readonly device: GPUDevice,
    private readonly tap: RendererTap,
    readonly isDepthReversed: boolean,
    private readonly onCompiled: () => void,
  ) {
    this.depthFormat = isDepthReversed ? 'depth32float' : 'depth24plus';
    const { VERTEX, FRAGMENT } = GPUShaderStage;
    const { mipstreamView, mipstreamDraw } = shader.bindings;
    this.layout = device.createBindGroupLayout({
      label: 'mipstream/three',
      entries: [
        { binding: mipstreamView.binding, visibility: VERTEX | FRAGMENT, buffer: {} },
        { binding: mipstreamDraw.binding, visibility: FRAGMENT, buffer: { hasDynamicOffset: true } },
      ],
    });
  }

  /** Call it as the object is drawn, since three changes a material between the passes that it draws with it. */
  variantOf(renderObject: RenderObject, textures: readonly BoundTexture[], streamed: readonly string[]): Variant {
    const variants = this.variants.get(renderObject.pipeline) ?? new Map<string, Variant>();
    this.variants.set(renderObject.pipeline, variants);
    const variant = variants.get(streamed.join()) ?? this.derive(renderObject, textures, streamed);
    variants.set(streamed.join(), variant);
    return variant;
  }

  private derive(renderObject: RenderObject, textures: readonly BoundTexture[], streamed: readonly string[]): Variant {
    const { material, context, pipeline } = renderObject;
    const program = { vertex: pipeline.vertexProgram.code, fragment: pipeline.fragmentProgram.code };
    const groups = renderObject.getBindings().map((bindGroup) => this.tap.dataOf(bindGroup));
    const canReplay = canRunTwice(program) && groups.length < this.device.limits.maxBindGroups;
    const taps = canReplay ? streamed.filter((name) => choosesLevel(program, name)) : [];
    taps.splice(shader.constants.MIPSTREAM_MAX_TAPS);

    const testsDepth = context.depth && material.depthTest && material.depthFunc !== THREE.AlwaysDepth;
    // What such a test compares with may be from another pass, so the surface counts as seen, and as hiding nothing.
    const hasUnknownTest =
      (testsDepth && !HIDDEN_BY_NEARER.includes(material.depthFunc)) ||
      (context.stencil && material.stencilWrite && material.stencilFunc !== THREE.AlwaysStencilFunc);
    const showsBackdrop = textures.some(({ texture }) => 'isFramebufferTexture' in texture);
    const isSeeThrough = hasUnknownTest || showsBackdrop || isBlended(material);
    const variant = { taps, isSeeThrough, discards: hasDiscard(program), writesDepth: writesDepth(program) };
    const hides = context.depth && material.depthWrite && !isSeeThrough;
    if (!canReplay || (!hides && taps.length === 0)) return { ...variant, compile: undefined };

    const { buffers, primitive } = this.tap.geometryStateOf(renderObject);
    const nearer = this.isDepthReversed ? 'greater' : 'less';
    const depthCompare = material.depthFunc === THREE.LessDepth ? nearer : (`${nearer}-equal` as const);
    const sign = material.polygonOffset && primitive.topology === 'triangle-list' ? (this.isDepthReversed ? -1 : 1) : 0;
    const depthStencil: GPUDepthStencilState = {
      format: this.depthFormat,
      depthWriteEnabled: hides,
      depthCompare: testsDepth && !hasUnknownTest ? depthCompare : 'always',
      depthBias: sign * material.polygonOffsetUnits,
      depthBiasSlopeScale: sign * material.polygonOffsetFactor,
    };
    const writeMask = material.colorWrite || taps.length > 0 ? GPUColorWrite.ALL : 0;
    const state = { buffers, primitive, depthStencil, writeMask, layoutKeys: groups.map(({ layoutKey }) => layoutKey) };
    const layouts = groups.map(({ layout }) => layout.layoutGPU);
    const options = { taps, group: groups.length, isSeeThrough };
    let compilation: Compilation | undefined;
    const compile = (): Compilation => {
      compilation ??= this.compile(feedbackProgram(program, options), state, layouts);
      return compilation;
    };
    return { ...variant, compile };
  }

  private compile(program: Program, state: PipelineState, layouts: GPUBindGroupLayout[]): Compilation {
    const { device } = this;
    const key = JSON.stringify(state) + program.vertex + program.fragment;
    const known = this.compilations.get(key);
    if (known) return known;
    const compilation: Compilation = {};
    this.compilations.set(key, compilation);
    const label = 'mipstream/feedback';
    const { buffers, primitive, depthStencil, writeMask } = state;
    // A failure is reported once, with its remedy, and must not reach the app as an error of its own.
    device.pushErrorScope('validation');
    const pipeline = device.createRenderPipelineAsync({
      label,
      layout: device.createPipelineLayout({ label, bindGroupLayouts: [...layouts, this.layout] }),
      vertex: { module: device.createShaderModule({ label, code: program.vertex }), buffers },
      fragment: {
        module: device.createShaderModule({ label, code: program.fragment }),
        targets: [{ format: FEEDBACK_FORMAT, writeMask }],
      },
      primitive,
      depthStencil,
    });
    const cause = device.popErrorScope().catch(() => null);
    pipeline
      .then(
        (result) => Object.assign(compilation, { pipeline: result }),
        async (error: Error) => Object.assign(compilation, { error: ((await cause) ?? error).message }),
      )
      .then(this.onCompiled);
    return compilation;
  }
}

interface PipelineState {
  buffers: GPUVertexBufferLayout[];
  primitive: GPUPrimitiveState;
  depthStencil: GPUDepthStencilState;
  writeMask: number;
}

function isBlended({ transparent, blending, alphaToCoverage }: THREE.Material): boolean {
  return transparent || alphaToCoverage || (blending !== THREE.NormalBlending && blending !== THREE.NoBlending);
}
