import type { ByteFile, FileSourceOptions, TextureOptions } from 'mipstream';
import { ExternalTexture, type Texture } from 'three/webgpu';

/** Where a map's texels come from. It belongs to no device, so a map outlives its renderer. */
export interface MapFile {
  bytes: ByteFile;
  source: FileSourceOptions;
  texture: TextureOptions;
  /** Whether to heed a KTX2 file's own orientation, which glTF forbids. */
  isOriented: boolean;
}

/** What holds a map's levels on one renderer. */
export interface MapHolder {
  /** Holds a copy of the map as well. */
  share(copy: StreamedMap): void;
  release(): void;
}

/** A three.js texture whose GPU texture is a streamer's. It is used, cloned and disposed of like any other. */
export class StreamedMap extends ExternalTexture {
  file!: MapFile;
  /** Until the file has opened, a KTX2's own colour space may still be taken up. */
  followsFileColorSpace = false;
  readonly holders = new Set<MapHolder>();

  override copy(source: Texture): this {
    super.copy(source as never);
    if (source instanceof StreamedMap) {
      this.file = source.file;
      for (const holder of source.holders) holder.share(this);
    }
    return this;
  }

  override dispose(): void {
    for (const holder of [...this.holders]) holder.release();
    super.dispose();
  }

  /** Makes three drop what it has derived from the map, such as the cube of an equirectangular background. */
  dropDerived(): void {
    super.dispose();
  }
}
