// What the adapter uses of Babylon.js beyond its declared API. Each member is checked for first, and the app draws without it.
import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { Engine } from '@babylonjs/core/Engines/engine.js';
import type { WebGPUEngine } from '@babylonjs/core/Engines/webgpuEngine.js';
import type { Material } from '@babylonjs/core/Materials/material.js';
import type { InternalTexture } from '@babylonjs/core/Materials/Textures/internalTexture.js';
import type { GLTFLoader } from '@babylonjs/loaders/glTF/2.0/glTFLoader.js';

/** On WebGPU, Babylon turns what it draws into a render target upside down, after the projection. */
export function isFlippingY(engine: AbstractEngine): boolean {
  if (!engine.isWebGPU) return false;
  if (!Reflect.has(engine, '_currentRenderTarget')) return engine.getRenderWidth() !== engine.getRenderWidth(true);
  const target = Reflect.get(engine, '_currentRenderTarget') as { _disableEngineYFlip?: boolean } | null;
  return Boolean(target) && !target?._disableEngineYFlip;
}

/** What is loaded into an `AssetContainer` is in no scene yet. */
export function loadsIntoContainer(loader: GLTFLoader): boolean {
  return Boolean((loader as { _assetContainer?: unknown })._assetContainer);
}

/** Whether the app may have added shader code of its own to a built-in material. */
export function mayHaveOwnPlugin({ pluginManager }: Material): boolean {
  if (!pluginManager) return false;
  const plugins = (pluginManager as { _plugins?: { getClassName(): string }[] })._plugins;
  return !plugins?.every((plugin) => /^(PBR\w+|DetailMap|DecalMap)Configuration$/.test(plugin.getClassName()));
}

/** The private parts of the glTF loader that tell how it names and fetches images. */
export function loaderStateOf(loader: GLTFLoader) {
  const { _uniqueRootUrl: root, _fileName: fileName } = loader as unknown as Record<string, string | undefined>;
  return { root, fileName, reportsProgress: Boolean(Reflect.get(loader.parent, '_progressCallback')) };
}

/** Whether one of Babylon's texture loaders, or of the app's, is for such a file. */
export function hasLoaderFor(engine: AbstractEngine, extension: string, mimeType: string | undefined): boolean {
  const find = Reflect.get(engine.constructor, 'GetCompatibleTextureLoader') as
    | ((...parts: unknown[]) => unknown)
    | undefined;
  return find ? Boolean(find(extension, mimeType)) : /^\.(basis|dds|env|exr|hdr|ies|ktx|tga)$/.test(extension);
}

/** Undefined until the engine has started. */
export function deviceOf(engine: AbstractEngine): GPUDevice | undefined {
  if (!engine.getCaps()) return undefined;
  return (
    Reflect.get(engine, '_device') ?? engine.getRenderingCanvas()?.getContext('webgpu')?.getConfiguration?.()?.device
  );
}

/** Gives `target` the GPU texture of the other. Babylon caches bind groups by an id, which early releases leave as it was. */
export function swapStorage(from: InternalTexture, target: InternalTexture): void {
  from._swapAndDie(target, false);
  Reflect.set(target, '_uniqueId', from.uniqueId);
  const engine = target.getEngine();
  if (engine.isWebGPU) return;
  // On WebGL the sampler's parameters are the texture's own, and Babylon sets each only when it thinks that it has changed.
  Object.assign(target, {
    _cachedWrapU: null,
    _cachedWrapV: null,
    _cachedAnisotropicFilteringLevel: null,
    _cachedCoordinatesMode: null,
  });
  (engine as Engine).unbindAllTextures();
  engine.updateTextureSamplingMode(target.samplingMode, target);
}

/** Has Babylon make its bind groups and its bundles anew. */
export function forgetBindings(engine: AbstractEngine): void {
  for (const scene of engine.scenes) scene.resetDrawCache();
  if (!engine.isWebGPU) (engine as Engine).unbindAllTextures();
  // It would turn snapshots on.
  if (engine.snapshotRendering) (engine as WebGPUEngine).snapshotRenderingReset();
}

/** For an engine that began before the tap: has it make again what the tap must see being made. */
export function forgetUntapped(engine: WebGPUEngine): void {
  type Pipelines = { _nodeStack?: object[] };
  const own = engine as unknown as {
    _rebuildEffects?(): void;
    _cacheRenderPipeline?: Pipelines;
    _clearQuad?: { _cacheRenderPipeline?: Pipelines };
    _cacheBindGroups?: { constructor: { ResetCache?(): void } };
    _cacheSampler?: object;
  };
  engine.flushFramebuffer();
  const root = own._cacheRenderPipeline?._nodeStack?.[0];
  if (!root) return;
  Object.assign(root, { values: {} });
  for (const pipelines of [own._cacheRenderPipeline, own._clearQuad?._cacheRenderPipeline])
    Object.assign(pipelines ?? {}, { _isDirty: true, _stateDirtyLowestIndex: 0 });
  own._cacheBindGroups?.constructor.ResetCache?.();
  Object.assign(own._cacheSampler ?? {}, { _samplers: {} });
  own._rebuildEffects?.();
  forgetBindings(engine);
}

/** The same on WebGL. Its textures and vertex arrays can be read back. */
export function forgetUntappedPrograms(engine: AbstractEngine): void {
  type Effect = { _pipelineContext: unknown; _prepareEffect(): void; executeWhenCompiled(run: () => void): void };
  for (const effect of Object.values<Effect>(Reflect.get(engine, '_compiledEffects') ?? {})) {
    effect.executeWhenCompiled(() =>
      queueMicrotask(() => {
        effect._pipelineContext = null;
        effect._prepareEffect();
        engine.wipeCaches(true);
        forgetBindings(engine);
      }),
    );
  }
}
