// An ordinary WebGPU program: a flight over a floor of panels, each with a 2048² texture. The lines marked with a + stream them.
import { WebGPUStreamer } from 'mipstream/webgpu'; // +
import { mat4 } from 'wgpu-matrix';
import { chartImage } from '../shared/sample-scene.ts';

const PANELS = 16;
const SHADER = /* wgsl */ `
  @group(0) @binding(0) var<uniform> viewProjection: mat4x4f;
  @group(0) @binding(1) var how: sampler;
  @group(0) @binding(2) var image: texture_2d<f32>;
  struct Varyings { @builtin(position) position: vec4f, @location(0) uv: vec2f }

  @vertex fn place(@builtin(vertex_index) corner: u32, @builtin(instance_index) panel: u32) -> Varyings {
    let uv = vec2f(f32(corner & 1u), f32(corner >> 1u));
    return Varyings(viewProjection * vec4f(4 * uv.x - 2, 0, 4 * (uv.y - f32(panel)), 1), uv);
  }

  @fragment fn shade(in: Varyings) -> @location(0) vec4f {
    return vec4f(pow(textureSample(image, how, in.uv).rgb, vec3f(1 / 2.2)), 1);
  }`;

const canvas = Object.assign(document.querySelector('canvas') as HTMLCanvasElement, {
  width: innerWidth,
  height: innerHeight,
});
const device = await (await navigator.gpu?.requestAdapter())?.requestDevice();
if (!device) throw new Error('This example needs WebGPU.');
const streaming = new WebGPUStreamer(device, { budgetBytes: 64 * 2 ** 20 }); // +

const context = canvas.getContext('webgpu') as GPUCanvasContext;
const format = navigator.gpu.getPreferredCanvasFormat();
context.configure({ device, format });
const module = device.createShaderModule({ code: SHADER });
const pipeline = device.createRenderPipeline({
  layout: 'auto',
  vertex: { module },
  fragment: { module, targets: [{ format }] },
  primitive: { topology: 'triangle-strip' },
});
const buffer = device.createBuffer({ size: 64, usage: GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST });
const sampler = device.createSampler({
  magFilter: 'linear',
  minFilter: 'linear',
  mipmapFilter: 'linear',
  maxAnisotropy: 4,
});
const groups: GPUBindGroup[] = [];
for (let panel = 0; panel < PANELS; panel++) {
  const texture = streaming.createTexture(await chartImage((360 * panel) / PANELS)); // +
  const entries = [{ buffer }, sampler, texture.createView()].map((resource, binding) => ({ resource, binding }));
  groups.push(device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
}

const projection = mat4.perspective(1, canvas.width / canvas.height, 0.1, 99);
for (const start = performance.now(); ; ) {
  const z = 2 - ((((await new Promise<number>(requestAnimationFrame)) - start) / 2000) % (4 * PANELS - 8));
  const view = mat4.lookAt([0, 1.2, z], [0, 0.6, z - 1], [0, 1, 0]);
  streaming.update({ view, projection }); // + The camera is optional.
  device.queue.writeBuffer(buffer, 0, mat4.multiply(projection, view) as Float32Array<ArrayBuffer>);

  const encoder = device.createCommandEncoder();
  const screen = context.getCurrentTexture().createView();
  const clearValue = [0.125, 0.141, 0.173, 1];
  const pass = encoder.beginRenderPass({
    colorAttachments: [{ view: screen, clearValue, loadOp: 'clear', storeOp: 'store' }],
  });
  pass.setPipeline(pipeline);
  for (const [panel, group] of groups.entries()) {
    pass.setBindGroup(0, group);
    pass.draw(4, 1, 0, panel);
  }
  pass.end();
  device.queue.submit([encoder.finish()]);

  const { residentBytes, fullBytes } = streaming.streamer.statistics();
  (document.querySelector('pre') as HTMLElement).textContent =
    `${(residentBytes / 2 ** 20).toFixed(1)} of ${(fullBytes / 2 ** 20).toFixed(0)} MiB resident.`;
}
