// All that the adapter uses of three.js beyond its public API. Each member is checked for first, and the app draws without it.
import * as THREE from 'three';
import type { WebGPURenderer } from 'three/webgpu';
import type { WebGpuTap } from '../../tap/webgpu/tap.ts';

type Snippet = (texture: THREE.Texture, name: string, uv: string, ...rest: unknown[]) => string;
type NodeBuilder = Record<string, Snippet | undefined> & { material?: THREE.Material };

interface RenderObject {
  pipeline?: { vertexProgram: object; fragmentProgram: object };
}

interface Backend {
  device: GPUDevice;
  get(key: object): { pipeline?: GPURenderPipeline; texture?: GPUTexture; initialized?: boolean };
  has(key: object): boolean;
  draw(renderObject: RenderObject, ...rest: unknown[]): void;
  createProgram(program: object): void;
  createRenderPipeline(renderObject: RenderObject, promises: null): void;
  createNodeBuilder(...parts: unknown[]): NodeBuilder;
}

interface Textures {
  has(texture: THREE.Texture): boolean;
  get(texture: THREE.Texture): { initialized?: boolean; version?: number; isDefaultTexture?: boolean };
  updateTexture(texture: THREE.Texture, options?: object): unknown;
}

/** Three's record of what it has uploaded. */
export interface Uploads {
  /** Has `around` called whenever three looks whether a texture needs an upload. */
  intercept(around: (texture: THREE.Texture, upload: () => unknown) => unknown): void;
  /** Has `around` hear once more of each texture that is drawn, where it would not anyway. */
  lookAgain?(): void;
  isCurrent(texture: THREE.Texture): boolean;
  /** Has three take it as uploaded. */
  skip(texture: THREE.Texture): void;
  /** Has three drop its GPU texture, and make another when it is next drawn. */
  redo(texture: THREE.Texture): void;
}

const FLIP = 'vec2f( 0, 1 ) + vec2f( 1, -1 ) * ';
const LOOKUPS = ['', 'Bias', 'Grad', 'Level', 'Gather', 'Load'].map((kind) => `generateTexture${kind}`);

const flipped = new WeakSet<THREE.Texture>();
/** The textures that each material's nodes turned out to read, when its shaders were built. */
export const nodeTextures = new WeakMap<THREE.Material, Set<THREE.Texture>>();

function backendOf(renderer: WebGPURenderer): Partial<Backend> {
  return (renderer.backend as unknown as Partial<Backend> | undefined) ?? {};
}

/** Undefined where three uses WebGL. */
export function deviceOf(renderer: WebGPURenderer): GPUDevice | undefined {
  const context = (): Partial<GPUCanvasContext> => renderer.getContext() as unknown as GPUCanvasContext;
  return backendOf(renderer).device ?? context().getConfiguration?.()?.device;
}

export function uploadsOf(renderer: WebGPURenderer): Uploads | undefined {
  const textures = (renderer as { _textures?: Textures })._textures;
  const backend = backendOf(renderer) as Backend;
  if (!textures?.updateTexture || !textures.has || !backend.get) return undefined;
  return {
    intercept(around) {
      const { updateTexture } = textures;
      textures.updateTexture = (texture, options) =>
        around(texture, () => updateTexture.call(textures, texture, options));
    },
    isCurrent: (texture) => textures.has(texture) && textures.get(texture).version === texture.version,
    skip: (texture) => void Object.assign(textures.get(texture), { version: texture.version }),
    redo(texture) {
      if (!textures.has(texture) || !textures.get(texture).initialized) return;
      const data = backend.get(texture);
      if (data.initialized) data.texture?.destroy();
      // The rest, such as the sampler of early releases, stays.
      for (const name of Object.keys(data)) if (/^(view|initialized)/.test(name)) Reflect.deleteProperty(data, name);
      textures.get(texture).isDefaultTexture = true;
      texture.version++;
    },
  };
}

/** Undefined unless three has made one for it alone. */
export function gpuTextureOf(renderer: WebGPURenderer, texture: THREE.Texture): GPUTexture | undefined {
  const backend = backendOf(renderer);
  const data = backend.has?.(texture) ? backend.get?.(texture) : undefined;
  return data?.initialized ? data.texture : undefined;
}

/** Rises when the instances of a `BatchedMesh` move. Undefined if that cannot be told. */
export function batchVersion(object: THREE.Object3D): number | undefined {
  return (object as { _matricesTexture?: THREE.Texture })._matricesTexture?.version;
}

/** Whether it may have drawn already. */
export function hasPipelines(renderer: WebGPURenderer): boolean {
  return (renderer as { _pipelines?: { caches?: Map<string, object> } })._pipelines?.caches?.size !== 0;
}

/** Returns what puts the old one back, unless the app has wrapped the new one by then. */
export function replaceMethod<Target, Name extends keyof Target>(target: Target, name: Name, method: Target[Name]) {
  const old = target[name];
  target[name] = method;
  return (): void => {
    if (target[name] === method) target[name] = old;
  };
}

/**
 * For a renderer that may have drawn before it was tapped. Three shares its pipelines, so a streamed map may be drawn
 * with an old one, whose shaders the tap never saw. This has each made again when it is next used. Without it, the maps
 * that such a pipeline reads ask for every level.
 */
export function remakeOldPipelines(renderer: WebGPURenderer, tap: WebGpuTap): (() => void) | undefined {
  const backend = backendOf(renderer);
  const { draw, get, createProgram, createRenderPipeline } = backend;
  if (!draw || !get || !createProgram || !createRenderPipeline) return undefined;
  const seen = new WeakSet<object>();
  const remake = (
    renderObject: RenderObject,
    { vertexProgram, fragmentProgram }: Required<RenderObject>['pipeline'],
  ) => {
    for (const program of [vertexProgram, fragmentProgram]) createProgram.call(backend, program);
    createRenderPipeline.call(backend, renderObject, null);
  };
  return replaceMethod(backend, 'draw', (renderObject, ...rest) => {
    const { pipeline } = renderObject;
    if (pipeline && !seen.has(pipeline)) {
      seen.add(pipeline);
      try {
        const old = get.call(backend, pipeline).pipeline;
        if (old && !tap.resources.pipelines.of(old).recipe) remake(renderObject, pipeline);
      } catch {
        // The old pipeline stays, and the tap will say that it does not know it.
      }
    }
    draw.call(backend, renderObject, ...rest);
  });
}

/** Makes the shaders that are built from now on read the texture upside down, or as it is. */
export function setShaderFlip(texture: THREE.Texture, flips: boolean): void {
  if (flips) flipped.add(texture);
  else flipped.delete(texture);
  // Materials share a program by a key that includes this, which means nothing to a 2D texture.
  const wrappings = [undefined, THREE.ClampToEdgeWrapping, THREE.RepeatWrapping, THREE.MirroredRepeatWrapping];
  Object.assign(texture, { wrapR: wrappings[markOf(texture)] });
}

/** What a shader must know of a texture as it is built, as bits: that it is flipped, and that it has two channels. */
export function markOf(texture: THREE.Texture): number {
  return Number(flipped.has(texture)) + 2 * Number('streams' in texture && texture.format === THREE.RGFormat);
}

/** The marks that a shader was built for, by the names of its textures. */
export function marksIn(code: string): [name: string, mark: number][] {
  const found = code.includes('/* mark ') ? code.matchAll(/\/\* mark (\w+) (\d) \*\//g) : [];
  return Array.from(found, ([, name, mark]) => [name, Number(mark)]);
}

/** The rows of compressed blocks cannot be reversed, and no public hook reaches every lookup of a texture. */
export function watchLookups(renderer: WebGPURenderer): void {
  const backend = backendOf(renderer);
  const { createNodeBuilder } = backend;
  if (createNodeBuilder) backend.createNodeBuilder = (...parts) => withFlips(createNodeBuilder.apply(backend, parts));
}

function withFlips(builder: NodeBuilder): NodeBuilder {
  let isInLookup = false;
  for (const method of LOOKUPS) {
    const generate = builder[method];
    if (typeof generate !== 'function') continue;
    builder[method] = (texture, name, uv, ...rest) => {
      const { material } = builder;
      if (material?.isMaterial && texture?.isTexture && !Object.values(material).includes(texture))
        nodeTextures.set(material, (nodeTextures.get(material) ?? new Set()).add(texture));
      const mark = texture?.isTexture ? markOf(texture) : 0;
      if (isInLookup || mark === 0 || typeof uv !== 'string') return generate.call(builder, texture, name, uv, ...rest);
      const lastRow = `i32( textureDimensions( ${name}, u32( ${rest[0] ?? 0} ) ).y ) - 1`;
      const flip = method.endsWith('Load') ? `vec2i( 0, ${lastRow} ) + vec2i( 1, -1 ) * ` : FLIP;
      isInLookup = true;
      const snippet = generate.call(
        builder,
        texture,
        name,
        `( /* mark ${name} ${mark} */ ${flipped.has(texture) ? flip : ''}( ${uv} ) )`,
        ...rest,
      );
      isInLookup = false;
      return snippet;
    };
  }
  return builder;
}
