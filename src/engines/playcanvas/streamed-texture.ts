import type { TextureShape } from 'mipstream';
import { type GraphicsDevice, PIXELFORMAT_RGBA8, PIXELFORMAT_RGBA16F, PIXELFORMAT_SRGBA8, Texture } from 'playcanvas';
import type { FileMap, MapWrapper } from '../common/maps/file-map.ts';
import { levelsOf, remake, setSize } from './internals.ts';

export type TextureOptions = NonNullable<ConstructorParameters<typeof Texture>[1]>;

/** The size until the image's is known. At 1×1, PlayCanvas would turn the mipmaps off for good. */
const SMALL: Pick<TextureShape, 'width' | 'height' | 'layers' | 'hints'> & { format: string } = {
  width: 2,
  height: 2,
  format: '',
};

const wrappers = new WeakMap<object, StreamedTexture>();

/** What a texture of mipstream's own loaders has for a source. A copy of the texture has it too. */
class MapImage {
  constructor(readonly map: FileMap) {}
}

export function mapOf(texture: unknown): FileMap | undefined {
  return wrappers.get(texture as object)?.map;
}

/** Undefined unless one of mipstream's own loaders has made the texture, or its original. */
export function givenMapOf(texture: Texture): FileMap | undefined {
  const source = levelsOf(texture)[0]?.[0];
  return source instanceof MapImage ? source.map : undefined;
}

function givenLevels(this: Texture): unknown[] | undefined {
  return givenMapOf(this) && levelsOf(this).map((layers) => (layers.length > 1 ? [...layers] : layers[0]));
}

/** An ordinary `Texture` object that shows the map. */
export function createTexture(map: FileMap, graphics: GraphicsDevice, options: TextureOptions): Texture {
  const { width, height, format, layers = 1, hints } = map.shape ?? SMALL;
  // The format tells the shaders only whether to undo a curve.
  const like = format.endsWith('float')
    ? PIXELFORMAT_RGBA16F
    : map.upload.srgb
      ? PIXELFORMAT_SRGBA8
      : PIXELFORMAT_RGBA8;
  const cubemap = layers === 6 && hints?.isCube === true;
  const sources = Array(layers).fill(new MapImage(map));
  const shape = { width, height, cubemap, arrayLength: layers > 1 && !cubemap ? layers : 0, format: like };
  const levels = layers > 1 ? [sources] : sources;
  const texture = new Texture(graphics, { ...options, ...shape, mipmaps: map.hasMipmaps, levels });
  // PlayCanvas copies a texture by passing it as the options, and would first make the copy at full size.
  return Object.defineProperty(texture, 'levels', { get: givenLevels });
}

/** Joins a map to the PlayCanvas texture whose GPU texture is its stand-in. */
export class StreamedTexture implements MapWrapper {
  makeOrdinary: (() => void) | undefined;

  static of(texture: Texture): StreamedTexture | undefined {
    return wrappers.get(texture);
  }

  constructor(
    private readonly texture: Texture,
    readonly map: FileMap,
  ) {
    wrappers.set(texture, this);
    map.wrapper = this;
  }

  follow(): void {
    const { texture, map } = this;
    const { width, height } = map.shape ?? texture;
    if (!givenMapOf(texture) || (width === texture.width && height === texture.height)) return;
    setSize(texture, width, height);
    remake(texture);
  }

  end(): void {
    wrappers.delete(this.texture);
    this.map.dispose();
  }
}
