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
  const module = device.createShaderModule({ label, code: shader.code });
  const constants = { srgb: Number(texture.format.endsWith('-srgb')) };
  const pipeline = await device.createComputePipelineAsync({ label, layout: 'auto', compute: { module, constants } });
  const rows = Math.min(height, Math.floor(BAND_BYTES / 4 / width));
  const { STORAGE, UNIFORM, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  const band = device.createBuffer({ label, size: 4 * width * rows, usage: STORAGE | COPY_SRC });
  const readable = device.createBuffer({ label, size: band.size, usage: MAP_READ | COPY_DST });
  const firstRow = device.createBuffer({ label, size: 4, usage: UNIFORM | COPY_DST });
  const resources = [texture.createView({ dimension: '2d' }), { buffer: band }, { buffer: firstRow }];
  const entries = resources.map((resource, binding) => ({ binding, resource }));
  const bindGroup = device.createBindGroup({ label, layout: pipeline.getBindGroupLayout(0), entries });
  const image = new ImageData(width, height);
  for (let row = 0; row < height; row += rows) {
    device.queue.writeBuffer(firstRow, 0, Uint32Array.of(row));
    const encoder = device.createCommandEncoder({ label });
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, bindGroup);
    pass.dispatchWorkgroups(Math.ceil(width / 8), Math.ceil(rows / 8));
    pass.end();
    encoder.copyBufferToBuffer(band, 0, readable, 0, band.size);
    device.queue.submit([encoder.finish()]);
    await readable.mapAsync(GPUMapMode.READ);
    const bytes = 4 * width * Math.min(rows, height - row);
    image.data.set(new Uint8Array(readable.getMappedRange(), 0, bytes), 4 * width * row);
    readable.unmap();
  }
  for (const buffer of [band, readable, firstRow]) buffer.destroy();
  return image;
}
