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
