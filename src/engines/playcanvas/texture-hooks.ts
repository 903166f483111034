import type { GraphicsDevice, RenderTarget, Texture } from 'playcanvas';
import { override } from '../../model/override.ts';
import { memoized } from '../../model/weak.ts';
import type { Attachment } from '../common/lifecycle/attachment.ts';
import { ContentChanges } from '../common/maps/adopted-files.ts';
import type { FileMap, FileMapHost } from '../common/maps/file-map.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import { deviceOf, formatOf, type Graphics, levelsOf, remake, storageOf, type TextureImpl } from './internals.ts';
import { givenMapOf, StreamedTexture } from './streamed-texture.ts';
import { blobs, fileOfTexture, noteArraysOf } from './texture-contents.ts';

export interface AdoptionHost extends FileMapHost {
  readonly adopter: Attachment | undefined;
  bind(map: FileMap, pool?: NonNullable<Attachment['session']>['pool']): void;
}

/** The names under which PlayCanvas reads a texture once, to convert or to copy it. */
const READ_ONCE = ['source', 'sourceTex', 'sourceCube', 'blitTexture'];

/** PlayCanvas takes no texture from outside. So where it would make or fill one that streams, it is given a stand-in. */
export class TextureHooks {
  /** While an asset's texture is being made: the image that it is about to be given, if it is one. */
  opening: { file: MapFile | undefined } | undefined;
  /** These are ordinary for now, and keep their maps. */
  readonly lent = new WeakSet<Texture>();
  private readonly graphics: Graphics;
  /** These stay ordinary. */
  private readonly declined = new WeakSet<Texture>();
  private readonly changesOf = memoized((_texture: Texture) => new ContentChanges());
  /** Those whose GPU texture is a stand-in. */
  private readonly standIns = new WeakSet<object>();

  constructor(
    graphics: GraphicsDevice,
    private readonly host: AdoptionHost,
  ) {
    this.graphics = graphics as Graphics;
    override(
      this.graphics,
      'createTextureImpl',
      (create) => (texture) =>
        this.watch(
          texture,
          this.answering(texture, () => create(texture)),
        ),
    );
    override(this.graphics, 'createRenderTargetImpl', (create) => (target: RenderTarget) => {
      for (let at = 0; target.getColorBuffer(at); at++) this.decline(target.getColorBuffer(at));
      return create(target);
    });
    for (const name of READ_ONCE) {
      override(graphics.scope.resolve(name), 'setValue', (set) => (value) => {
        this.decline(value);
        set(value);
      });
    }
    for (const texture of this.graphics.textures) this.watch(texture, texture.impl);
  }

  /** Takes up the textures that are there already, or gives them back. */
  reviewAll(): void {
    for (const texture of this.graphics.textures) this.refresh(texture);
  }

  /** Makes an adopted texture ordinary at once, and for good. */
  private decline(texture: Texture): void {
    if (!texture?.impl || this.declined.has(texture) || this.lent.has(texture)) return;
    this.declined.add(texture);
    if (StreamedTexture.of(texture)) this.refresh(texture);
  }

  refresh(texture: Texture): void {
    if (this.follow(texture, texture.impl) === 'given back') texture.upload();
  }

  /** Gives the texture the GPU texture that it should have. */
  private follow(texture: Texture, impl: TextureImpl): 'streamed' | 'given back' | 'ordinary' {
    const [map, storage] = [this.review(texture), storageOf(impl)];
    if (!map && !(storage && this.standIns.has(storage))) return 'ordinary';
    // On WebGL there is none until it is first used.
    if (storage && storage !== map?.standIn) remake(texture);
    return map ? 'streamed' : 'given back';
  }

  private watch(texture: Texture, impl: TextureImpl): TextureImpl {
    if (this.graphics.isWebGPU) this.watchOnWebGpu(texture, impl);
    else this.watchOnWebGl(texture, impl);
    for (const name of ['read', 'write', 'copy'] as const) {
      if (!impl[name]) continue;
      override(impl, name, (run) => (first, ...rest) => {
        for (const each of [texture, first]) this.decline(each as Texture);
        return run(first, ...rest);
      });
    }
    return impl;
  }

  private watchOnWebGpu(texture: Texture, impl: TextureImpl): void {
    override(impl, 'create', (create) => (device) => this.answering(texture, () => create(device)));
    override(impl, 'uploadData', (upload) => (device) => {
      if (this.follow(texture, impl) !== 'streamed') upload(device);
    });
    // That is what an adopted texture has for a source, when it is given back.
    override(impl, 'isExternalImage', (is) => (image) => is(image) || blobs.has(image as object));
  }

  private watchOnWebGl(texture: Texture, impl: TextureImpl): void {
    override(impl, 'initialize', (initialize) => (device) => {
      initialize(device, texture);
      const standIn = this.standInFor(texture);
      if (!standIn) return;
      (Reflect.get(device, 'gl') as WebGL2RenderingContext).deleteTexture(impl._glTexture);
      impl._glTexture = standIn;
    });
    override(impl, 'upload', (upload) => (device) => {
      if (this.follow(texture, impl) !== 'streamed') upload(device, texture);
    });
  }

  private standInFor(texture: Texture): object | undefined {
    const standIn = this.review(texture)?.standIn;
    if (standIn) this.standIns.add(standIn);
    return standIn;
  }

  private answering<Result>(texture: Texture, run: () => Result): Result {
    const device = this.graphics.isWebGPU ? deviceOf(this.graphics) : undefined;
    // On WebGL its storage is made later, but its map is needed now.
    if (!device) {
      this.review(texture);
      return run();
    }
    const { createTexture } = device;
    device.createTexture = (descriptor) => {
      device.createTexture = createTexture;
      return (this.standInFor(texture) as GPUTexture | undefined) ?? device.createTexture(descriptor);
    };
    try {
      return run();
    } finally {
      device.createTexture = createTexture;
    }
  }

  /** Adopts the texture, takes up its changes, or lets go of it. */
  private review(texture: Texture): FileMap | undefined {
    if (this.lent.has(texture)) return undefined;
    const known = StreamedTexture.of(texture);
    const given = givenMapOf(texture);
    const file = given?.file ?? this.fileToAdopt(texture, known?.map.file);
    if (known && (!file || Boolean(given) === Boolean(known.makeOrdinary))) known.end();
    if (!file) return undefined;
    const premultiplyAlpha = texture.premultiplyAlpha && !given && !ArrayBuffer.isView(levelsOf(texture)[0]?.[0]);
    const upload = { srgb: formatOf(texture).endsWith('-srgb'), flipY: false, premultiplyAlpha };
    const own = given && (given.wrapper ? undefined : given);
    const map =
      StreamedTexture.of(texture)?.map ??
      this.wrap(texture, own ?? given?.copy() ?? this.host.createMap(file, upload), !given);
    Object.assign(map, { file, upload, hasMipmaps: texture.mipmaps });
    if (!given || map.bindings.size > 0) this.host.bind(map, given ? undefined : this.host.adopter?.session?.pool);
    return map;
  }

  private fileToAdopt(texture: Texture, old: MapFile | undefined): MapFile | undefined {
    if (!this.host.adopter || this.declined.has(texture)) return undefined;
    if (this.opening) noteArraysOf(texture);
    const file = fileOfTexture(texture, formatOf(texture)) ?? this.opening?.file;
    if (!old || !file || file === old || !this.changesOf(texture).isRestless()) return file;
    this.declined.add(texture);
    return undefined;
  }

  private wrap(texture: Texture, map: FileMap, isAdopted: boolean): FileMap {
    const wrapper = new StreamedTexture(texture, map);
    if (isAdopted) wrapper.makeOrdinary = () => this.refresh(texture);
    if (Object.hasOwn(texture, 'lock')) return map;
    override(texture, 'destroy', (destroy) => () => {
      StreamedTexture.of(texture)?.end();
      destroy();
    });
    override(texture, 'lock', (lock) => (options) => {
      this.decline(texture);
      return lock(options);
    });
    return map;
  }
}
