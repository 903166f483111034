import { TILE_SIDE } from '../../../model/feedback-format.ts';

/** A target and its depth take 3 MiB for this many. */
const BAND_PIXELS = 2 ** 18;
/** Each band draws all of the geometry again, so past this many the bands grow. */
const MAX_BANDS = 8;

/** The part of an exact sweep that is to be drawn next. */
export interface Band {
  top: number;
  rows: number;
  /** The share of the view's draws. */
  from: number;
  to: number;
  /** How far the whole sweep has come after it. */
  progress: number;
}

export function bandCountFor(width: number, height: number): number {
  // A power of two, so that the bands' shares of a sweep are exact.
  return Math.min(2 ** Math.ceil(Math.log2(Math.ceil((width * height) / BAND_PIXELS))), MAX_BANDS);
}

/** The first band that a share of a sweep touches. The sweep draws the view's bands one after another. */
export function bandOf(height: number, count: number, from: number, to: number): Band {
  const index = Math.floor(from * count);
  // Whole tiles, so that quads and patterns lie as they would in one target.
  const rows = count === 1 ? height : TILE_SIDE * Math.ceil(height / count / TILE_SIDE);
  const progress = Math.min(to, (index + 1) / count);
  return { top: index * rows, rows, from: from * count - index, to: progress * count - index, progress };
}

/** Whether a viewport may reach outside its target, as bands need. The specification has allowed it only since 2025. */
export async function allowsBands(device: GPUDevice): Promise<boolean> {
  const label = 'mipstream/feedback';
  const texture = device.createTexture({
    label,
    size: [1],
    format: 'r8unorm',
    usage: GPUTextureUsage.RENDER_ATTACHMENT,
  });
  device.pushErrorScope('validation');
  const encoder = device.createCommandEncoder({ label });
  const pass = encoder.beginRenderPass({
    colorAttachments: [{ view: texture.createView(), loadOp: 'clear', storeOp: 'discard' }],
  });
  pass.setViewport(0, -1, 1, 3, 0, 1);
  pass.end();
  device.queue.submit([encoder.finish()]);
  texture.destroy();
  return !(await device.popErrorScope().catch(Boolean));
}
