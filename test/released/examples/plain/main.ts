// A flight over a row of floor panels, each with a 2048² texture, in 24 MiB. With ?msaa it uses a separate feedback pass.
import { FEEDBACK_FORMAT, MeshInstances, proceduralSource, recommendedFeatures, TextureStreamer } from 'mipstream';
import { mat4 } from 'wgpu-matrix';
import { PANEL_SHADER, RINGS } from './shaders.ts';

const PANELS = 24;
const msaa = location.search.includes('msaa');
const canvas = Object.assign(document.querySelector('canvas') as HTMLCanvasElement, {
  width: innerWidth,
  height: innerHeight,
});
const adapter = await navigator.gpu?.requestAdapter();
if (!adapter) throw new Error('This example needs WebGPU.');
const device = await adapter.requestDevice({ requiredFeatures: recommendedFeatures(adapter) });
const context = canvas.getContext('webgpu') as GPUCanvasContext;
const format = navigator.gpu.getPreferredCanvasFormat();
context.configure({ device, format });

// 1. Register textures, materials and instances. For files, use fileSource(url) in place of proceduralSource.
const streamer = new TextureStreamer(device, { budgetBytes: 24 * 2 ** 20 });
const instances = new MeshInstances();
streamer.addProvider(instances);
const panels = Array.from({ length: PANELS }, (_, index) => {
  const texture = streamer.addTexture(proceduralSource({ ...RINGS, name: `panel ${index}`, parameters: [index] }));
  const material = streamer.addMaterial({ slots: [{ texture }] });
  instances.add({ min: [-1, 0, 0], max: [1, 0, 2], uvDensities: [0.5] }, material, mat4.translation([0, 0, 2 * index]));
  return { texture, material, version: -1, group: undefined as GPUBindGroup | undefined };
});

// 2. Add mipstream's bind group and its feedback target to the pipeline.
const module = device.createShaderModule({ code: PANEL_SHADER });
const visibility = GPUShaderStage.VERTEX | GPUShaderStage.FRAGMENT;
const groupLayout = device.createBindGroupLayout({
  entries: [{ buffer: {} }, { texture: {} }, { sampler: {} }].map((entry, binding) => ({
    ...entry,
    binding,
    visibility,
  })),
});
const layout = device.createPipelineLayout({ bindGroupLayouts: [groupLayout, streamer.bindGroupLayout] });
const createPipeline = (targets: (GPUColorTargetState | null)[], count: number, separate: boolean): GPURenderPipeline =>
  device.createRenderPipeline({
    layout,
    vertex: { module },
    fragment: { module, targets, constants: { mipstreamSeparatePass: Number(separate) } },
    primitive: { topology: 'triangle-strip' },
    multisample: { count },
  });
const mainPipeline = msaa
  ? createPipeline([{ format }], 4, false)
  : createPipeline([{ format }, { format: FEEDBACK_FORMAT }], 1, false);
const feedbackPipeline = createPipeline([null, { format: FEEDBACK_FORMAT }], 1, true);
const { width, height } = canvas;
const samples =
  msaa &&
  device.createTexture({ size: [width, height], format, sampleCount: 4, usage: GPUTextureUsage.RENDER_ATTACHMENT });
const camera = device.createBuffer({ size: 64, usage: GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST });
const sampler = device.createSampler({ magFilter: 'linear', minFilter: 'linear', mipmapFilter: 'linear' });

function drawPanels(pass: GPURenderPassEncoder, pipeline: GPURenderPipeline): void {
  pass.setPipeline(pipeline);
  pass.setBindGroup(1, streamer.bindGroup);
  for (const panel of panels) {
    // 3. A change of residency is a new GPU texture, and so a new bind group.
    if (panel.version !== panel.material.version) {
      const entries = [{ buffer: camera }, panel.texture.view, sampler].map((resource, binding) => ({
        resource,
        binding,
      }));
      Object.assign(panel, {
        version: panel.material.version,
        group: device.createBindGroup({ layout: groupLayout, entries }),
      });
    }
    pass.setBindGroup(0, panel.group);
    pass.draw(4, 1, 0, panel.material.id);
  }
  pass.end();
}

// 4. In each frame: update, draw, submit, read the feedback.
for (let last = performance.now(); ; ) {
  const now = await new Promise<number>(requestAnimationFrame);
  const position = [0, 0.7, (now / 1000) % (2 * PANELS - 6)];
  streamer.update((now - last) / 1000, { position, direction: [0, -0.5, 1], fovY: 1, width, height });
  last = now;
  const view = mat4.lookAt(position, [0, 0.2, position[2] + 1], [0, 1, 0]);
  device.queue.writeBuffer(
    camera,
    0,
    mat4.multiply(mat4.perspective(1, width / height, 0.1, 99), view) as Float32Array<ArrayBuffer>,
  );

  const encoder = device.createCommandEncoder();
  const screen = context.getCurrentTexture().createView();
  const color = {
    ...(samples ? { view: samples.createView(), resolveTarget: screen } : { view: screen }),
    loadOp: 'clear',
    storeOp: 'store',
  } as const;
  drawPanels(
    encoder.beginRenderPass({ colorAttachments: msaa ? [color] : [color, streamer.feedbackAttachment()] }),
    mainPipeline,
  );
  const viewport = msaa && streamer.feedbackViewport();
  if (viewport) {
    const pass = encoder.beginRenderPass({ colorAttachments: [null, streamer.feedbackAttachment()] });
    pass.setViewport(viewport.x, viewport.y, viewport.width, viewport.height, 0, 1);
    drawPanels(pass, feedbackPipeline);
  }
  device.queue.submit([encoder.finish()]);
  streamer.readFeedback();
  (document.querySelector('pre') as HTMLElement).textContent =
    `Sampled levels: ${panels.map(({ texture }) => (texture.streamType === 'feedback' ? texture.residentLevel : '-')).join(' ')}`;
}
