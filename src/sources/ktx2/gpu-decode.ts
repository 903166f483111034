import shader from '../../../shaders/decode-blocks.wgsl';
import { drawRectangle, fullscreenPipeline } from '../../backends/webgpu/fullscreen-pipelines.ts';
import { bindByName } from '../../backends/webgpu/wgsl/reflection.ts';
import { blockColumns, blockRows, type Chain, levelSize } from '../../model/mips/chain.ts';
import type { LevelRenderer } from '../../model/source.ts';

/** Draws a level of compressed blocks into a plain texture, a scratch tile at a time. */
export function decodeOnGpu(device: GPUDevice, chain: Chain, level: number, blocks: Uint8Array): LevelRenderer {
  const { block, layers } = chain;
  const [columns, rows] = [blockColumns(chain, level), blockRows(chain, level)];
  const width = levelSize(chain.width, level);

  return (encoder, { texture, mipLevel, firstRow, rowCount, scratch }) => {
    if (!scratch) throw new Error('mipstream: decoding blocks needs a scratch texture');
    const pipeline = fullscreenPipeline(device, 'mipstream/decode-blocks', shader.code, texture.format);
    const entries = bindByName(shader, { tile: scratch.createView() });
    const bindGroup = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
    const endRow = firstRow + rowCount;

    // Every tile goes through the one scratch texture, so the copies must be commands between the draws.
    const firstBlockRow = Math.floor(firstRow / scratch.height) * (scratch.height / block.height);
    const bandRows = Math.ceil(endRow / block.height) - firstBlockRow;
    const rowBytes = columns * block.bytes;
    const bytesPerRow = 256 * Math.ceil(rowBytes / 256);
    const size = bytesPerRow * bandRows * layers;
    const buffer = device.createBuffer({
      label: 'mipstream/blocks',
      size,
      usage: GPUBufferUsage.COPY_SRC,
      mappedAtCreation: true,
    });
    const staged = new Uint8Array(buffer.getMappedRange());
    for (let row = 0; row < bandRows * layers; row++) {
      const from = (Math.floor(row / bandRows) * rows + firstBlockRow + (row % bandRows)) * rowBytes;
      staged.set(blocks.subarray(from, from + rowBytes), row * bytesPerRow);
    }
    buffer.unmap();

    for (let layer = 0; layer < layers; layer++) {
      for (let y = firstBlockRow * block.height; y < endRow; y += scratch.height) {
        for (let x = 0; x < width; x += scratch.width) {
          const row = y / block.height - firstBlockRow;
          const offset = (layer * bandRows + row) * bytesPerRow + (x / block.width) * block.bytes;
          encoder.copyBufferToTexture({ buffer, offset, bytesPerRow }, { texture: scratch }, [
            Math.min(scratch.width, columns * block.width - x),
            Math.min(scratch.height, (bandRows - row) * block.height),
          ]);
          const top = Math.max(y, firstRow);
          const rectangle = [x, top, Math.min(scratch.width, width - x), Math.min(y + scratch.height, endRow) - top];
          drawRectangle(encoder, pipeline, bindGroup, { texture, mipLevel, layer }, rectangle);
        }
      }
    }
    // The streamer submits before this turn of the event loop ends.
    queueMicrotask(() => buffer.destroy());
  };
}
