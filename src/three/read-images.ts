import { fileSource, TextureStreamer } from 'mipstream';
import type * as THREE from 'three/webgpu';
import shader from '../../shaders/read-texels.wgsl';
import { texturesOf } from './scene-tracker.ts';
import { type MapFile, StreamedMap } from './streamed-map.ts';

const BAND_BYTES = 2 ** 25;

/** Gives each streamed map of the objects its full image while `use` runs. They are decoded one at a time. */
export async function withImages<Result>(
  device: GPUDevice,
  objects: readonly THREE.Object3D[],
  use: () => Result | Promise<Result>,
): Promise<Result> {
  const sizes = new Map<StreamedMap, StreamedMap['image']>();
  for (const root of objects) {
    root.traverse((object) => {
      for (const material of [(object as THREE.Mesh).material].flat().filter(Boolean))
        for (const [, map] of texturesOf(material)) if (map instanceof StreamedMap) sizes.set(map, map.image);
    });
  }
  const bitmaps = new Map<MapFile['bytes'], ImageBitmap>();
  const streamer = new TextureStreamer(device, { mode: 'full', budgetBytes: 2 ** 32, onNotice() {} });
  try {
    for (const { file } of sizes.keys())
      if (!bitmaps.has(file.bytes)) bitmaps.set(file.bytes, await readImage(device, streamer, file));
    for (const map of sizes.keys()) map.image = bitmaps.get(map.file.bytes) as never;
    return await use();
  } finally {
    streamer.destroy();
    for (const [map, size] of sizes) map.image = size;
    for (const bitmap of bitmaps.values()) bitmap.close();
  }
}

async function readImage(device: GPUDevice, streamer: TextureStreamer, file: MapFile): Promise<ImageBitmap> {
  const texture = streamer.addTexture(fileSource(file.bytes, file.source));
  while (texture.levelCount === 0 || texture.residentLevel > texture.grantedLevel || !streamer.isSettled) {
    streamer.update(0, []);
    if (texture.error) throw new Error(`mipstream: ${texture.error}`);
    await new Promise((resolve) => setTimeout(resolve, 4));
  }
  const image = await readTexels(device, texture.gpuTexture);
  streamer.removeTexture(texture);
  return createImageBitmap(image, { premultiplyAlpha: 'none', colorSpaceConversion: 'none' });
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
