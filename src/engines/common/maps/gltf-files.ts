import type { GLTF } from '@gltf-transform/core';
import type { ByteFile, ResizeOptions, TextureOptions } from 'mipstream';
import { type BytesReference, levelFilesOf } from '../../../gltf/image-levels.ts';
import { findImageUses, type ImageUse, imageOf, usageOf } from '../../../gltf/texture-uses.ts';
import { lateFile, type MapFile, readerOf } from './map-file.ts';

/** The time that an app which does not wait for images has to draw, and so to tell which are on screen. */
export const FIRST_FRAME_MS = 100;

/** The files of one glTF's images: one for each way in which an image is used. */
export class GltfFiles {
  readonly uses: ImageUse[];
  private readonly useOf: Map<object, ImageUse>;
  private readonly images = new Map<string | number, ByteFile>();
  private readonly files = new Map<string, MapFile>();

  constructor(
    private readonly json: GLTF.IGLTF,
    private readonly open: (reference: BytesReference) => Promise<ByteFile>,
    private readonly resizing: ResizeOptions,
  ) {
    this.uses = findImageUses(json);
    this.useOf = new Map(this.uses.flatMap((use) => use.references.map((reference) => [reference, use])));
  }

  /** Undefined for a texture with no image to read. */
  useFor(reference: GLTF.ITextureInfo): ImageUse | undefined {
    const image = imageOf(this.json.textures?.[reference.index]);
    const { uri, bufferView } = this.json.images?.[image ?? -1] ?? {};
    if (image === undefined || (uri === undefined && bufferView === undefined)) return undefined;
    const unknown = { usage: 'data', alphaMode: 'opaque', alphaCutoff: 0.5, isKnown: false } as const;
    return (
      this.useOf.get(reference) ??
      this.uses.find(({ references }) => references.some(({ index }) => index === reference.index)) ?? {
        ...unknown,
        image,
        key: `${image}/unused`,
        references: [],
      }
    );
  }

  fileFor(use: ImageUse): MapFile {
    const file = this.files.get(use.key) ?? this.fileOf(use);
    this.files.set(use.key, file);
    return file;
  }

  /** Resolves once every image that has been asked for is found, and no longer needs the engine's loader. */
  async whenFound(): Promise<void> {
    await Promise.all(Array.from(this.images.values(), ({ found }) => found));
  }

  private bytesOf(reference: BytesReference): ByteFile {
    const key = reference.uri ?? reference.bufferView ?? -1;
    const file = this.images.get(key) ?? lateFile(this.open(reference));
    this.images.set(key, file);
    return file;
  }

  /** What shows until the image has come: no relief, no metal, no shade and no glow. */
  private placeholderFor({ usage, references }: ImageUse): TextureOptions['placeholder'] {
    if (usage !== 'color') return usage === 'normal' ? [0.5, 0.5, 1, 1] : [1, 0.8, 0, 1];
    const glows = this.json.materials?.some(
      ({ emissiveTexture }) => emissiveTexture && references.includes(emissiveTexture),
    );
    return glows ? [0, 0, 0, 1] : undefined;
  }

  private fileOf(use: ImageUse): MapFile {
    const image = this.json.images?.[use.image] ?? {};
    const { uri, mimeType, name: imageName } = image;
    const bytes = this.bytesOf(image);
    const levels = levelFilesOf(this.json, image, (reference) => this.bytesOf(reference));
    const fileName = uri?.startsWith('data:') ? undefined : uri;
    const name = imageName || (fileName ?? `image ${use.image}`);
    // A surface whose image has failed looks as if it had no map.
    const errorPlaceholder: TextureOptions['placeholder'] = use.usage === 'normal' ? [0.5, 0.5, 1, 1] : [1, 1, 1, 1];
    const texture = { name, placeholder: this.placeholderFor(use), errorPlaceholder, lossless: !use.isKnown };
    return {
      ...readerOf(bytes),
      source: { ...usageOf(use), ...(uri && this.resizing), name: fileName ?? name, mimeType, levels },
      texture,
      isOriented: false,
    };
  }
}

export function deferred<Value = void>(): { promise: Promise<Value>; resolve(value: Value): void } {
  let resolve = (_value: Value): void => {};
  const promise = new Promise<Value>((done) => {
    resolve = done;
  });
  return { promise, resolve };
}
