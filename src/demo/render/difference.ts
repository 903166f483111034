import shader from '../../../shaders/demo/difference.wgsl';
import { bindByName } from '../../backends/webgpu/wgsl/reflection.ts';

const pipelines = new WeakMap<GPUDevice, GPUComputePipeline>();

/** The mean squared difference of two pictures of one size, in steps of 1/255 as a display shows them. */
export async function meanSquaredDifference(device: GPUDevice, first: GPUTexture, second: GPUTexture): Promise<number> {
  const label = 'demo/difference';
  const pipeline =
    pipelines.get(device) ??
    device.createComputePipeline({
      layout: 'auto',
      compute: { module: device.createShaderModule({ label, code: shader.code }) },
    });
  pipelines.set(device, pipeline);
  const { width, height } = first;
  const { TILE, WORKGROUP_SIDE } = shader.constants;
  const [across, down] = [width, height].map((side) => Math.ceil(side / TILE));
  const size = 4 * across * down;
  const { STORAGE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  const [sums, readback] = [STORAGE | COPY_SRC, MAP_READ | COPY_DST].map((usage) =>
    device.createBuffer({ label, size, usage }),
  );

  const encoder = device.createCommandEncoder({ label });
  const pass = encoder.beginComputePass();
  const entries = bindByName(shader, { first: first.createView(), second: second.createView(), sums });
  pass.setPipeline(pipeline);
  pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
  pass.dispatchWorkgroups(Math.ceil(across / WORKGROUP_SIDE), Math.ceil(down / WORKGROUP_SIDE));
  pass.end();
  encoder.copyBufferToBuffer(sums, 0, readback, 0, size);
  device.queue.submit([encoder.finish()]);
  try {
    await readback.mapAsync(GPUMapMode.READ);
    return new Float32Array(readback.getMappedRange()).reduce((total, sum) => total + sum, 0) / width / height;
  } finally {
    for (const buffer of [sums, readback]) buffer.destroy();
  }
}
