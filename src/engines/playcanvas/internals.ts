// All that the adapter uses of PlayCanvas beyond its public API. The app draws without any of it.
import { type AppBase, type Asset, type GraphicsDevice, Material, type RenderTarget, type Texture } from 'playcanvas';
import { fullLevelCount } from '../../model/mips/chain.ts';

export type Answer<Value> = (error: unknown, value?: Value | null) => void;

/** What stands behind a texture. The first three are WebGL's. */
export interface TextureImpl {
  _glTexture: WebGLTexture | null;
  initialize(graphics: GraphicsDevice, texture: Texture): void;
  upload(graphics: GraphicsDevice, texture: Texture): void;
  gpuTexture: GPUTexture;
  create(graphics: GraphicsDevice): void;
  destroy(graphics: GraphicsDevice): void;
  uploadData(graphics: GraphicsDevice): void;
  isExternalImage(image: unknown): boolean;
  propertyChanged(): void;
  read(...parts: unknown[]): unknown;
  write(...parts: unknown[]): unknown;
  copy(...parts: unknown[]): unknown;
}

export type Graphics = GraphicsDevice & {
  textures: Iterable<Texture>;
  createTextureImpl(texture: Texture): TextureImpl;
  createRenderTargetImpl(target: RenderTarget): unknown;
};

interface TextureHandler {
  open(url: string, data: object, asset?: Asset): unknown;
  imgParser?: {
    load(url: { original: string }, answer: Answer<object>, asset?: Asset): void;
    _loadImageBitmap(url: string, original: string, crossOrigin: unknown, answer: Answer<object>, asset?: Asset): void;
    _loadImageBitmapFromBlob?(blob: Blob, answer: Answer<object>): void;
  };
}

/** Without that, each scan reads every property of every material. */
export const COUNTS_UPDATES = 'updateVersion' in Material.prototype;

/** A change of a material shows only after its `update`. */
export function updatesOf(material: Material): number {
  return Reflect.get(material, 'updateVersion');
}

export function deviceOf(graphics: GraphicsDevice): GPUDevice | undefined {
  const context = (): GPUCanvasContext | null => graphics.canvas.getContext('webgpu');
  return (graphics as { wgpu?: GPUDevice }).wgpu ?? context()?.getConfiguration?.()?.device;
}

/** Whether textures are made as the adapter expects. */
export function canHookTextures(graphics: GraphicsDevice): boolean {
  const [texture] = (graphics as Graphics).textures ?? [];
  return (
    'createTextureImpl' in graphics &&
    (!texture || ((graphics.isWebGPU ? 'uploadData' : 'initialize') in texture.impl && '_levels' in texture))
  );
}

export function textureHandlerOf(app: AppBase): TextureHandler | undefined {
  return app.loader.getHandler('texture') as TextureHandler | undefined;
}

/** By PlayCanvas's numbers, those that can stream. */
const FORMATS: Record<number, string> = {
  7: 'rgba8unorm',
  8: 'bc1-rgba-unorm',
  9: 'bc2-rgba-unorm',
  10: 'bc3-rgba-unorm',
  21: 'etc2-rgb8unorm',
  22: 'etc2-rgb8unorm',
  23: 'etc2-rgba8unorm',
  28: 'astc-4x4-unorm',
  67: 'bc7-rgba-unorm',
};
/** For each sRGB format, the same without. */
const LINEAR_FORMATS: Record<number, number> = { 20: 7, 54: 8, 55: 9, 56: 10, 61: 22, 62: 23, 63: 28, 68: 67 };

/** Any other is taken for floats. */
export function formatOf({ format }: Texture): GPUTextureFormat {
  const linear = LINEAR_FORMATS[format];
  return (linear ? `${FORMATS[linear]}-srgb` : (FORMATS[format] ?? 'rgba16float')) as GPUTextureFormat;
}

/** The graphics API's own object. */
export function storageOf({ gpuTexture, _glTexture }: TextureImpl): object | null {
  return gpuTexture ?? _glTexture;
}

/** For each level, its layers. */
export function levelsOf(texture: Texture): unknown[][] {
  return ((Reflect.get(texture, '_levels') ?? []) as unknown[]).map((level) =>
    Array.isArray(level) ? level : [level],
  );
}

/** Unlike `resize`, it keeps the levels. */
export function setSize(texture: Texture, width: number, height: number): void {
  Object.assign(texture, {
    _width: width,
    _height: height,
    _numLevels: texture.mipmaps ? fullLevelCount(width, height) : 1,
  });
}

/** Has PlayCanvas ask for the texture's GPU texture again, and bind that. */
export function remake(texture: Texture): void {
  const { device } = texture;
  const impl: TextureImpl = texture.impl;
  const { gpuTexture } = impl;
  impl.destroy(device);
  if (!device.isWebGPU) {
    // PlayCanvas may be about to upload to what is bound.
    const own = device as unknown as Record<'bindTexture' | 'setTextureParameters', (texture: Texture) => void>;
    impl.initialize(device, texture);
    Reflect.get(texture, 'dirtyAll').call(texture);
    own.bindTexture(texture);
    own.setTextureParameters(texture);
    return;
  }
  // Early releases leave it to the garbage collector.
  if (impl.gpuTexture) setTimeout(() => gpuTexture.destroy());
  impl.create(device);
  texture.renderVersionDirty = device.renderVersion + 1;
}

/** For an app that has drawn before the tap: has it make again what the tap must see being made. */
export function forgetUntapped(graphics: GraphicsDevice): void {
  const own = graphics as Graphics & {
    submit?(): void;
    renderPipeline?: { cache?: Map<number, unknown> };
    _bindGroupFormats?: Iterable<{ restoreContext(): void }>;
    _bindGroups?: Iterable<{
      owner: { dirty: boolean; textures: unknown[] };
      bindGroup?: object;
      update(owner: object): void;
    }>;
  };
  if (!graphics.isWebGPU) {
    for (const shader of Reflect.get(graphics, 'shaders') as Record<'loseContext' | 'restoreContext', () => void>[]) {
      shader.loseContext();
      shader.restoreContext();
    }
    Object.assign(graphics, { shader: null });
    return;
  }
  own.submit?.();
  if (!own.renderPipeline?.cache?.size) return;
  own.renderPipeline.cache.clear();
  for (const format of own._bindGroupFormats ?? []) format.restoreContext();
  for (const group of own._bindGroups ?? []) {
    // One of buffers alone may never be updated again.
    if (group.bindGroup && group.owner.textures.length === 0) group.update(group.owner);
    else group.owner.dirty = true;
  }
  for (const texture of own.textures ?? []) texture.impl.propertyChanged();
}
