import { TextureStreamer } from 'mipstream';
import shader from '../../../shaders/read-texels.wgsl';
import { Waits } from '../common/clock/waits.ts';
import type { MapFile } from '../common/maps/map-file.ts';
import { reverseRows } from '../common/maps/map-source.ts';

const BAND_BYTES = 2 ** 25;

/** A map holds its image for as long as it needs it. */
const images = new WeakMap<MapFile, WeakRef<ImageData>>();
let queue: Promise<unknown> = Promise.resolve();
let session: { reader: Promise<[ImageReader, GPUDevice]>; jobs: number } | undefined;

/** Decodes whole images, one at a time and outside any budget. */
export class ImageReader {
  private readonly streamer: TextureStreamer;

  constructor(private readonly device: GPUDevice) {
    this.streamer = new TextureStreamer(device, { mode: 'full', budgetBytes: 2 ** 32, onNotice() {} });
  }

  /** Its rows are as the file has them. `isUpsideDown` if the file says that its first is the bottom one. */
  async read(file: MapFile): Promise<{ image: ImageData; isUpsideDown: boolean }> {
    const { streamer, device } = this;
    const texture = streamer.addTexture(file.read(file.source));
    let failure: unknown;
    const waits = new Waits({
      step() {
        streamer.update(0, []);
        return streamer.pacing.nextAnswer();
      },
      fault(error) {
        failure = error;
      },
    });
    streamer.pacing.onNews = waits.wake;
    const isWhole = (): boolean =>
      texture.levelCount > 0 && texture.residentLevel <= texture.grantedLevel && streamer.isSettled;
    await waits.until(() => isWhole() || texture.error !== undefined || failure !== undefined);
    try {
      if (!isWhole() || texture.error) throw failure ?? new Error(`mipstream: ${texture.error}`);
      const isUpsideDown = streamer.loop.registry.textures[0].shape?.flipY === true;
      return { image: await readTexels(device, texture.gpuTexture), isUpsideDown };
    } finally {
      streamer.removeTexture(texture);
    }
  }

  destroy(): void {
    this.streamer.destroy();
  }
}

/** With its top row first, on a device that lasts for as long as there are images to decode. */
export function decodeOnGpu(file: MapFile): Promise<ImageData> {
  session ??= { reader: openReader(), jobs: 0 };
  const own = session;
  own.jobs++;
  const reading = queue.then(async () => images.get(file)?.deref() ?? read((await own.reader)[0], file));
  queue = reading
    .finally(async () => {
      if (--own.jobs > 0) return;
      session = undefined;
      for (const part of await own.reader) part.destroy();
    })
    .catch(() => {});
  return reading;
}

async function openReader(): Promise<[ImageReader, GPUDevice]> {
  const adapter = await navigator.gpu.requestAdapter();
  if (!adapter) throw new Error('mipstream: there is no WebGPU adapter to decode the image on.');
  const device = await adapter.requestDevice({ requiredFeatures: [...adapter.features] as GPUFeatureName[] });
  return [new ImageReader(device), device];
}

async function read(reader: ImageReader, file: MapFile): Promise<ImageData> {
  const { image, isUpsideDown } = await reader.read(file);
  if (file.isOriented && isUpsideDown) image.data.set(reverseRows(new Uint8Array(image.data.buffer), image.height));
  images.set(file, new WeakRef(image));
  return image;
}

async function readTexels(device: GPUDevice, texture: GPUTexture): Promise<ImageData> {
  const label = 'mipstream/read-texels';
  const { width, height } = texture;
  const format = texture.format.endsWith('-srgb') ? 'rgba8unorm-srgb' : 'rgba8unorm';
  const module = device.createShaderModule({ label, code: shader.code });
  const stages = { vertex: { module }, fragment: { module, targets: [{ format } as const] } };
  const pipeline = await device.createRenderPipelineAsync({ label, layout: 'auto', ...stages });
  const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
  const target = device.createTexture({ label, size: [width, height], format, usage });
  const entries = [{ binding: 0, resource: texture.createView({ dimension: '2d' }) }];
  const drawing = device.createCommandEncoder({ label });
  const pass = drawing.beginRenderPass({
    colorAttachments: [{ view: target.createView(), loadOp: 'clear', storeOp: 'store' }],
  });
  pass.setPipeline(pipeline);
  pass.setBindGroup(0, device.createBindGroup({ label, layout: pipeline.getBindGroupLayout(0), entries }));
  pass.draw(3);
  pass.end();
  device.queue.submit([drawing.finish()]);

  const bytesPerRow = 256 * Math.ceil(width / 64);
  const bandRows = Math.min(height, Math.floor(BAND_BYTES / bytesPerRow));
  const { MAP_READ, COPY_DST } = GPUBufferUsage;
  const buffer = device.createBuffer({ label, size: bytesPerRow * bandRows, usage: MAP_READ | COPY_DST });
  const image = new ImageData(width, height);
  for (let first = 0; first < height; first += bandRows) {
    const rows = Math.min(bandRows, height - first);
    const copying = device.createCommandEncoder({ label });
    copying.copyTextureToBuffer({ texture: target, origin: [0, first] }, { buffer, bytesPerRow }, [width, rows]);
    device.queue.submit([copying.finish()]);
    await buffer.mapAsync(GPUMapMode.READ);
    const band = buffer.getMappedRange();
    for (let row = 0; row < rows; row++)
      image.data.set(new Uint8Array(band, row * bytesPerRow, 4 * width), 4 * width * (first + row));
    buffer.unmap();
  }
  buffer.destroy();
  target.destroy();
  return image;
}
