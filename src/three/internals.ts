// All that the adapter knows of three.js beyond its public API, except the shape of its WGSL, which is in
// feedback-shader.ts. test/gpu/three-internals.test.js fails when three changes any of it.
import * as THREE from 'three/webgpu';

export const TESTED_REVISION = '187';

interface Binding {
  name: string;
  texture?: THREE.Texture | null;
  isSampledTexture?: boolean;
}

export interface BindGroup {
  name: string;
  bindings: Binding[];
}

export interface RenderContext {
  camera: THREE.Camera;
  renderTarget: (THREE.RenderTarget & { isPostProcessingRenderTarget?: boolean }) | null;
  viewportValue: THREE.Vector4;
  depth: boolean;
  stencil: boolean;
}

type GeometryGroup = THREE.BufferGeometry['groups'][number] | null;

/** One object with one material in one kind of pass. */
export interface RenderObject {
  object: THREE.Object3D;
  geometry: THREE.BufferGeometry;
  material: THREE.Material & { isShadowPassMaterial?: boolean };
  camera: THREE.Camera;
  context: RenderContext;
  group: GeometryGroup;
  bundle: THREE.BundleGroup | null;
  pipeline: { vertexProgram: { code: string }; fragmentProgram: { code: string } };
  getBindings(): BindGroup[];
  getVertexBuffers(): unknown[];
  getDrawParameters(): { vertexCount: number; instanceCount: number } | null;
  dispose(): void;
}

/** What the backend keeps for a bind group. It replaces `group` whenever a texture or a sampler has changed. */
export interface BindGroupData {
  group?: GPUBindGroup;
  layout: { layoutGPU: GPUBindGroupLayout };
  layoutKey: number;
}

interface BoundState {
  attributes: object;
  bindingGroups: GPUBindGroup[];
  pipeline: null;
  index: null;
}

type Snippet = (texture: THREE.Texture, name: string, uv: string, ...rest: unknown[]) => string;

interface Backend {
  device?: GPUDevice;
  get<Data>(key: object): Data;
  delete(key: object): void;
  beginRender(context: RenderContext): void;
  finishRender(context: RenderContext): void;
  draw(renderObject: RenderObject, info: object): void;
  _draw(renderObject: RenderObject, ...rest: unknown[]): void;
  addBundle(context: RenderContext, bundle: object): void;
  copyFramebufferToTexture(...parts: unknown[]): void;
  compute(group: object, node: object, bindGroups: BindGroup[], ...rest: unknown[]): void;
  createTexture(texture: THREE.Texture, options: object): void;
  createBindings(bindGroup: BindGroup, all: BindGroup[], cacheKey: string): void;
  createNodeBuilder(...parts: unknown[]): Record<string, Snippet>;
  attributeUtils: { getVertexBufferLayout(renderObject: RenderObject): GPUVertexBufferLayout[] };
  bindingUtils: { createBindGroupIndex(index: Uint32Array, layout: GPUBindGroupLayout): GPUBindGroup };
  pipelineUtils: {
    _getPrimitiveState(object: object, geometry: object, material: object): GPUPrimitiveState;
  };
}

/** What the renderer does, as it happens. Passes nest, as a shadow map's does in the pass that needs it. */
export interface RenderEvents {
  /** Before a call of `render` that is inside no other, when no commands are waiting to be submitted. */
  beforeRender(): void;
  beginPass(scene: THREE.Object3D, context: RenderContext, isNested: boolean): void;
  /** Before the draw is encoded. */
  draw(renderObject: RenderObject): void;
  /** After the pass is submitted, while the uniforms still hold what it drew with. */
  endPass(): void;
  compute(bindGroups: BindGroup[]): void;
  /** Returns false to leave the texture to three. */
  createTexture(texture: THREE.Texture): boolean;
}

const FLIP = 'vec2f( 0, 1 ) + vec2f( 1, -1 ) * ';
const LOOKUPS = ['', 'Bias', 'Grad', 'Level', 'Gather', 'Load'].map((kind) => `generateTexture${kind}`);
const UNCOUNTED = { update(): void {} };

const flipped = new WeakSet<THREE.Texture>();

/** Makes the shaders that are built from now on read the texture upside down, or as it is. */
export function setShaderFlip(texture: THREE.Texture, flips: boolean): void {
  if (flips) flipped.add(texture);
  else flipped.delete(texture);
  // Materials share a program by a key that includes this, which means nothing to a 2D texture.
  Object.assign(texture, { wrapR: flips ? THREE.ClampToEdgeWrapping : undefined });
}

/** Whether the program was built for a texture that is flipped otherwise than the one that is bound now. */
export function hasWrongFlip({ pipeline }: RenderObject, name: string, texture: THREE.Texture): boolean {
  const code = pipeline.vertexProgram.code + pipeline.fragmentProgram.code;
  return code.includes(`/* flipped ${name} */`) !== flipped.has(texture);
}

/** Rises when the instances of a `BatchedMesh` move. */
export function batchVersion(object: THREE.Object3D): number {
  return (object as { _matricesTexture?: THREE.Texture })._matricesTexture?.version ?? 0;
}

export function deviceOf(renderer: THREE.WebGPURenderer): GPUDevice | undefined {
  return (renderer.backend as unknown as Backend).device;
}

/** Watches one renderer, and reaches into its backend. */
export class RendererTap {
  private readonly backend: Backend;
  /** For each call of `render` under way: its scene until its pass begins. A second pass only converts the output. */
  private readonly scenes: (THREE.Object3D | undefined)[] = [];
  private readonly watchedPasses: boolean[] = [];
  private readonly cameraIndices = new WeakMap<GPUBindGroupLayout, GPUBindGroup[]>();
  isRehearsing = false;

  constructor(
    private readonly renderer: THREE.WebGPURenderer,
    private readonly events: RenderEvents,
  ) {
    this.backend = renderer.backend as unknown as Backend;
    this.watchPasses();
    this.watchResources();
  }

  get isRendering(): boolean {
    return this.scenes.length > 0;
  }

  /**
   * Goes through a render that leaves its target alone and calls none of the app's callbacks. Passes that it depends
   * on are drawn for real, since three may never draw them again.
   */
  rehearse(scene: THREE.Object3D, camera: THREE.Camera): void {
    const { renderer } = this;
    const { renderObject } = renderer;
    renderer.renderObject = (...parts) => withoutCallbacks(parts[0], () => renderObject.apply(renderer, parts));
    this.isRehearsing = true;
    try {
      withoutCallbacks(scene, () => renderer.render(scene, camera));
    } finally {
      this.isRehearsing = false;
      renderer.renderObject = renderObject;
    }
  }

  /** For the bind groups that are made from now on. */
  setGpuTexture(texture: THREE.Texture, gpuTexture: GPUTexture): void {
    // The old data holds views of the old texture.
    this.backend.delete(texture);
    Object.assign(this.backend.get<object>(texture), { texture: gpuTexture, initialized: true });
  }

  dataOf(bindGroup: BindGroup): BindGroupData {
    return this.backend.get(bindGroup);
  }

  /** Makes the bind group anew. Three's own sampler stays wherever `samplerFor` gives none. */
  rebuild(bindGroup: BindGroup, samplerFor: (texture: THREE.Texture) => GPUSampler | undefined): void {
    const lent: [{ sampler: GPUSampler }, GPUSampler][] = [];
    for (const binding of bindGroup.bindings) {
      const sampler = binding.texture && !binding.isSampledTexture && samplerFor(binding.texture);
      if (!sampler) continue;
      const data = this.backend.get<{ sampler: GPUSampler }>(binding);
      lent.push([data, data.sampler]);
      data.sampler = sampler;
    }
    this.backend.createBindings(bindGroup, [], '');
    for (const [data, own] of lent) data.sampler = own;
  }

  /** The parts of its pipeline that decide which pixels a draw covers. */
  geometryStateOf(renderObject: RenderObject): { buffers: GPUVertexBufferLayout[]; primitive: GPUPrimitiveState } {
    const { object, geometry, material } = renderObject;
    return {
      buffers: this.backend.attributeUtils.getVertexBufferLayout(renderObject),
      primitive: this.backend.pipelineUtils._getPrimitiveState(object, geometry, material),
    };
  }

  /**
   * Returns what encodes draws into `pass` once more, with three's own buffers and bind groups and another pipeline.
   * @param cameraIndex Which camera of an array camera.
   */
  replayInto(
    pass: GPURenderPassEncoder,
    cameraIndex: number,
  ): (renderObject: RenderObject, group: GeometryGroup, pipeline: GPURenderPipeline) => void {
    const bound: BoundState = { attributes: {}, bindingGroups: [], pipeline: null, index: null };
    const passState = { currentBlendColor: new THREE.Color() };
    return (renderObject, group, pipeline) => {
      renderObject.group = group;
      const parameters = renderObject.getDrawParameters();
      if (!parameters) return;
      const bindGroups = renderObject.getBindings();
      const indexSlot = bindGroups.findIndex(({ name }) => name === 'cameraIndex');
      if (indexSlot >= 0) {
        bound.bindingGroups[indexSlot] = this.cameraIndexGroup(bindGroups[indexSlot], cameraIndex);
        pass.setBindGroup(indexSlot, bound.bindingGroups[indexSlot]);
      }
      const buffers = renderObject.getVertexBuffers();
      const state = [bindGroups, buffers, parameters, pass, bound, indexSlot];
      this.backend._draw(renderObject, UNCOUNTED, passState, pipeline, ...state);
      // The caller binds a group of its own after three's.
      bound.bindingGroups.length = bindGroups.length;
    };
  }

  private cameraIndexGroup(bindGroup: BindGroup, index: number): GPUBindGroup {
    const { layoutGPU } = this.dataOf(bindGroup).layout;
    const groups = this.cameraIndices.get(layoutGPU) ?? [];
    this.cameraIndices.set(layoutGPU, groups);
    groups[index] ??= this.backend.bindingUtils.createBindGroupIndex(Uint32Array.of(index, 0, 0, 0), layoutGPU);
    return groups[index];
  }

  private watchPasses(): void {
    const { renderer, backend, events, scenes, watchedPasses } = this;
    const { render } = renderer;
    const { beginRender, finishRender, draw, addBundle, copyFramebufferToTexture } = backend;
    const isSkipped = (): boolean => this.isRehearsing && scenes.length === 1;

    renderer.render = (scene, camera) => {
      if (scenes.length === 0 && !this.isRehearsing) events.beforeRender();
      const openPasses = watchedPasses.length;
      scenes.push(scene);
      try {
        return render.call(renderer, scene, camera);
      } finally {
        scenes.pop();
        watchedPasses.length = openPasses;
      }
    };
    backend.beginRender = (context) => {
      const scene = scenes.at(-1);
      watchedPasses.push(scene !== undefined);
      if (scene) {
        scenes[scenes.length - 1] = undefined;
        events.beginPass(scene, context, scenes.length > 1);
      }
      if (!isSkipped()) beginRender.call(backend, context);
    };
    backend.draw = (renderObject, info) => {
      if (watchedPasses[watchedPasses.length - 1]) events.draw(renderObject);
      // With no pass begun, this only records bundles. But it would fail for an array camera.
      if (!isSkipped() || !('isArrayCamera' in renderObject.camera)) draw.call(backend, renderObject, info);
    };
    backend.addBundle = (context, bundle) => {
      for (const renderObject of backend.get<{ renderObjects: RenderObject[] }>(bundle).renderObjects)
        if (renderObject.pipeline) events.draw(renderObject);
      if (!isSkipped()) addBundle.call(backend, context, bundle);
    };
    backend.copyFramebufferToTexture = (...parts) => {
      if (!isSkipped()) copyFramebufferToTexture.apply(backend, parts);
    };
    backend.finishRender = (context) => {
      if (!isSkipped()) finishRender.call(backend, context);
      if (watchedPasses.pop()) events.endPass();
    };
  }

  private watchResources(): void {
    const { backend, events } = this;
    const { compute, createTexture, createNodeBuilder } = backend;
    backend.compute = (...parts) => {
      events.compute(parts[2]);
      compute.apply(backend, parts);
    };
    backend.createTexture = (texture, options) => {
      if (!events.createTexture(texture)) createTexture.call(backend, texture, options);
    };
    backend.createNodeBuilder = (...parts) => withFlips(createNodeBuilder.apply(backend, parts));
  }
}

function withFlips(builder: Record<string, Snippet>): Record<string, Snippet> {
  let isInLookup = false;
  for (const method of LOOKUPS) {
    const generate = builder[method];
    builder[method] = (texture, name, uv, ...rest) => {
      if (isInLookup || !flipped.has(texture)) return generate.call(builder, texture, name, uv, ...rest);
      const lastRow = `i32( textureDimensions( ${name}, u32( ${rest[0] ?? 0} ) ).y ) - 1`;
      const flip = method.endsWith('Load') ? `vec2i( 0, ${lastRow} ) + vec2i( 1, -1 ) * ` : FLIP;
      isInLookup = true;
      const snippet = generate.call(builder, texture, name, `( /* flipped ${name} */ ${flip}( ${uv} ) )`, ...rest);
      isInLookup = false;
      return snippet;
    };
  }
  return builder;
}

/** The callbacks of three's own classes, such as a batched mesh's culling, are on their prototypes, and still run. */
function withoutCallbacks(object: THREE.Object3D, run: () => void): void {
  const names = (['onBeforeRender', 'onAfterRender'] as const).filter((name) => Object.hasOwn(object, name));
  const callbacks = Object.fromEntries(names.map((name) => [name, object[name]]));
  for (const name of names) object[name] = Object.getPrototypeOf(object)[name];
  try {
    run();
  } finally {
    Object.assign(object, callbacks);
  }
}
