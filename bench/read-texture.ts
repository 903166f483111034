import { nudging } from '../src/demo/render/waiting.ts';

const ROW_ALIGNMENT = 256;

/** Finishes and submits `encoder`, and returns the texture's rows with no padding between them. */
export async function readTexture(
  device: GPUDevice,
  encoder: GPUCommandEncoder,
  texture: GPUTexture,
  texelBytes: number,
): Promise<Uint8Array<ArrayBuffer>> {
  const { width, height } = texture;
  const rowBytes = width * texelBytes;
  const bytesPerRow = Math.ceil(rowBytes / ROW_ALIGNMENT) * ROW_ALIGNMENT;
  const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
  const buffer = device.createBuffer({ size: bytesPerRow * height, usage });
  encoder.copyTextureToBuffer({ texture }, { buffer, bytesPerRow }, [width, height]);
  device.queue.submit([encoder.finish()]);
  await nudging(device, buffer.mapAsync(GPUMapMode.READ));
  const padded = new Uint8Array(buffer.getMappedRange());
  const bytes = new Uint8Array(rowBytes * height);
  for (let row = 0; row < height; row++)
    bytes.set(padded.subarray(row * bytesPerRow, row * bytesPerRow + rowBytes), row * rowBytes);
  buffer.destroy();
  return bytes;
}
