import { type GraphicsDevice, PIXELFORMAT_RGBA8, PIXELFORMAT_RGBA16F, PIXELFORMAT_SRGBA8, Texture } from 'playcanvas';
import type { FileMap, MapWrapper } from '../common/maps/file-map.ts';
import { deviceOf } from './internals.ts';

export type TextureOptions = NonNullable<ConstructorParameters<typeof Texture>[1]>;

/** The size until the image's is known. At 1×1, PlayCanvas would turn the mipmaps off for good. */
const SMALL = { width: 2, height: 2, format: '' };

/** PlayCanvas takes no texture from outside. So while `run` makes one anew, its device answers with the map's stand-in. */
function answering<Result>(graphics: GraphicsDevice, map: FileMap | undefined, run: () => Result): Result {
  const device = deviceOf(graphics);
  if (!device || !map) return run();
  const [{ createTexture }, { standIn }] = [device, map];
  device.createTexture = () => standIn as GPUTexture;
  try {
    return run();
  } finally {
    device.createTexture = createTexture;
  }
}

/** A PlayCanvas texture whose GPU texture is a map's stand-in. It is used and destroyed like any other. */
export class StreamedTexture extends Texture implements MapWrapper {
  /** Undefined once it has been destroyed, or given a source of the app's own. */
  map: FileMap | undefined;

  static create(map: FileMap, graphics: GraphicsDevice, options: TextureOptions): StreamedTexture {
    const { width, height, format } = map.shape ?? SMALL;
    // The format tells the shaders only whether to undo a curve.
    const like = format.endsWith('float')
      ? PIXELFORMAT_RGBA16F
      : map.upload.srgb
        ? PIXELFORMAT_SRGBA8
        : PIXELFORMAT_RGBA8;
    const own = { ...options, width, height, format: like, mipmaps: true };
    const texture = answering(graphics, map, () => new StreamedTexture(graphics, own));
    map.wrapper = Object.assign(texture, { map });
    return texture;
  }

  override get srgb(): boolean {
    return super.srgb;
  }

  override set srgb(srgb: boolean) {
    answering(this.device, this.map, () => {
      super.srgb = srgb;
    });
    if (!this.map || this.map.upload.srgb === srgb) return;
    this.map.upload = { ...this.map.upload, srgb };
    this.map.bind();
  }

  override get mipmaps(): boolean {
    return super.mipmaps;
  }

  override set mipmaps(mipmaps: boolean) {
    answering(this.device, this.map, () => {
      super.mipmaps = mipmaps;
    });
    if (!this.map) return;
    this.map.hasMipmaps = mipmaps;
    this.map.bind();
  }

  follow(): void {
    const { width, height } = this.map?.shape ?? SMALL;
    // Only a new size has it ask for its GPU texture again.
    for (const size of [1 + Math.max(width, this.width), width])
      answering(this.device, this.map, () => this.resize(size, height));
  }

  /** On a new device PlayCanvas makes every texture again, which must not be at full size. */
  shrink(): void {
    this.resize(SMALL.width, SMALL.height);
  }

  override setSource(...parts: Parameters<Texture['setSource']>): void {
    if (this.map) {
      this.release();
      this.resize(1 + this.width, 1);
    }
    super.setSource(...parts);
  }

  override destroy(): void {
    this.release();
    super.destroy();
  }

  private release(): void {
    this.map?.dispose();
    this.map = undefined;
  }
}
