const pipelines = new WeakMap<GPUDevice, Map<string, GPURenderPipeline>>();

/** A pipeline for `code`, which includes `fullscreen.wgsl` and has one fragment entry point. Compiled once per device. */
export function fullscreenPipeline(
  device: GPUDevice,
  label: string,
  code: string,
  format: GPUTextureFormat,
): GPURenderPipeline {
  const known = pipelines.get(device) ?? new Map<string, GPURenderPipeline>();
  pipelines.set(device, known);
  let pipeline = known.get(format + code);
  if (!pipeline) {
    const module = device.createShaderModule({ label, code });
    pipeline = device.createRenderPipeline({
      label,
      layout: 'auto',
      vertex: { module },
      fragment: { module, targets: [{ format }] },
    });
    known.set(format + code, pipeline);
  }
  return pipeline;
}

/** Draws one rectangle of one level and layer, and leaves the rest as it is. */
export function drawRectangle(
  encoder: GPUCommandEncoder,
  pipeline: GPURenderPipeline,
  bindGroup: GPUBindGroup,
  target: { texture: GPUTexture; mipLevel: number; layer: number; format?: GPUTextureFormat },
  [x, y, width, height]: readonly number[],
): void {
  const { texture, mipLevel: baseMipLevel, layer: baseArrayLayer, format } = target;
  const view = texture.createView({ format, dimension: '2d', baseMipLevel, mipLevelCount: 1, baseArrayLayer });
  const pass = encoder.beginRenderPass({ colorAttachments: [{ view, loadOp: 'load', storeOp: 'store' }] });
  pass.setPipeline(pipeline);
  pass.setBindGroup(0, bindGroup);
  pass.setScissorRect(x, y, width, height);
  pass.draw(3);
  pass.end();
}
