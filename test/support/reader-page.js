// A WebGPU app with no loop, which reads the texel at (201, 200) of a 512² texture in several ways.
import { recommendedFeatures } from 'mipstream';
import { WebGPUStreamer } from 'mipstream/webgpu';

const PLACE = [201, 200];

export async function createReader({ keepsNotices, ...options }) {
  const adapter = await navigator.gpu.requestAdapter();
  const device = await adapter.requestDevice({ requiredFeatures: recommendedFeatures(adapter) });
  const notices = [];
  const onNotice = keepsNotices ? ({ message }) => notices.push(message) : undefined;
  const streaming = new WebGPUStreamer(device, { ...options, onNotice });
  const { MAP_READ, COPY_DST, COPY_SRC, STORAGE, UNIFORM } = GPUBufferUsage;
  const groupOf = (pipeline, resources) => {
    const entries = resources.map((resource, binding) => ({ resource, binding }));
    return device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
  };
  const readBack = async (encode) => {
    const buffer = device.createBuffer({ size: 4, usage: MAP_READ | COPY_DST });
    const encoder = device.createCommandEncoder();
    encode(encoder, buffer);
    device.queue.submit([encoder.finish()]);
    await buffer.mapAsync(GPUMapMode.READ);
    return [...new Uint8Array(buffer.getMappedRange())];
  };
  const uniforms = Array.from({ length: device.limits.maxUniformBuffersPerShaderStage }, (_, at) => `zero${at}`);
  const READS = {
    sample: ['', 'textureSample(image, how, uv)'],
    load: ['', 'textureLoad(image, vec2u(position.xy), 0) + 0 * textureSample(image, how, uv)'],
    crowded: [
      uniforms.map((name, at) => `@group(0) @binding(${at + 2}) var<uniform> ${name}: f32;`).join(''),
      `textureSample(image, how, uv + ${uniforms.join(' + ')})`,
    ],
  };
  const pipelines = {};
  const pipelineFor = (kind) => {
    const code = `@group(0) @binding(0) var image: texture_2d<f32>; @group(0) @binding(1) var how: sampler; ${READS[kind][0]}
      struct Varyings { @builtin(position) position: vec4f, @location(0) uv: vec2f }
      @vertex fn cover(@builtin(vertex_index) corner: u32) -> Varyings {
        let uv = 2 * vec2f(f32(corner & 1u), f32(corner >> 1u));
        return Varyings(vec4f(2 * uv.x - 1, 1 - 2 * uv.y, 0, 1), uv);
      }
      @fragment fn shade(@builtin(position) position: vec4f, @location(0) uv: vec2f) -> @location(0) vec4f { return ${READS[kind][1]}; }`;
    const module = device.createShaderModule({ code });
    const stages = { vertex: { module }, fragment: { module, targets: [{ format: 'rgba8unorm' }] } };
    return device.createRenderPipeline({ layout: 'auto', ...stages });
  };
  const sampler = device.createSampler({ magFilter: 'linear', minFilter: 'linear', mipmapFilter: 'linear' });
  const zero = { buffer: device.createBuffer({ size: 4, usage: UNIFORM }) };

  return {
    streaming,
    notices,
    copy: (texture) =>
      readBack((encoder, buffer) => encoder.copyTextureToBuffer({ texture, origin: PLACE }, { buffer }, [1])),
    compute(view) {
      const code = `@group(0) @binding(0) var image: texture_2d<f32>; @group(0) @binding(1) var<storage, read_write> texel: u32;
        @compute @workgroup_size(1) fn main() { texel = pack4x8unorm(textureLoad(image, vec2u(${PLACE}), 0)); }`;
      const pipeline = device.createComputePipeline({
        layout: 'auto',
        compute: { module: device.createShaderModule({ code }) },
      });
      const storage = device.createBuffer({ size: 4, usage: STORAGE | COPY_SRC });
      return readBack((encoder, buffer) => {
        const pass = encoder.beginComputePass();
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, groupOf(pipeline, [view, { buffer: storage }]));
        pass.dispatchWorkgroups(1);
        pass.end();
        encoder.copyBufferToBuffer(storage, 0, buffer, 0, 4);
      });
    },
    draw(view, kind = 'sample', side = 512) {
      pipelines[kind] ??= pipelineFor(kind);
      const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
      const texture = device.createTexture({ size: [side, side], format: 'rgba8unorm', usage });
      return readBack((encoder, buffer) => {
        const pass = encoder.beginRenderPass({
          colorAttachments: [{ view: texture.createView(), loadOp: 'clear', storeOp: 'store' }],
        });
        pass.setPipeline(pipelines[kind]);
        pass.setBindGroup(
          0,
          groupOf(pipelines[kind], [view, sampler, ...(kind === 'crowded' ? uniforms.map(() => zero) : [])]),
        );
        pass.draw(3);
        pass.end();
        encoder.copyTextureToBuffer({ texture, origin: PLACE.map((each) => each % side) }, { buffer }, [1]);
      });
    },
  };
}
