// A plain WebGPU app that uses nothing of mipstream but `WebGPUStreamer`. It draws squares that face a camera of 90°.
import { WebGPUStreamer } from 'mipstream/webgpu';
import { mat4 } from 'wgpu-matrix';
import { createReader } from './reader-page.js';

const SIDE = 64;
const FORMAT = 'rgba8unorm-srgb';
const MAX_FRAMES = 900;
const SHADER = `
  struct Square { center: vec3f, alpha: f32, uvScale: vec2f, halfSide: f32 }
  struct Varyings { @builtin(position) position: vec4f, @location(0) uv: vec2f }
  @group(0) @binding(0) var<uniform> viewProjection: mat4x4f;
  @group(0) @binding(1) var<uniform> square: Square;
  @group(0) @binding(2) var how: sampler;
  @group(0) @binding(3) var image: texture_2d<f32>;
  @vertex fn place(@builtin(vertex_index) corner: u32) -> Varyings {
    let uv = vec2f(f32(corner & 1u), f32(corner >> 1u));
    return Varyings(viewProjection * vec4f(square.center + vec3f((2 * uv - 1) * square.halfSide, 0), 1), uv * square.uvScale);
  }
  @fragment fn shade(in: Varyings) -> @location(0) vec4f {
    return vec4f(textureSample(image, how, in.uv).rgb, square.alpha);
  }`;
/** A face of a cube is 2 wide, so the same share of its texels shows. */
const LAYERED = {
  cube: ['texture_cube', 'vec3f(2 * in.uv - 0.5, 1)'],
  '2d-array': ['texture_2d_array', 'in.uv, 2'],
};
const OVER = { srcFactor: 'src-alpha', dstFactor: 'one-minus-src-alpha' };

let device;

async function createWebGPUApp(url, { passesCamera = true, dimension, offset, ...options } = {}) {
  device ??= await (await navigator.gpu.requestAdapter()).requestDevice();
  const streaming = new WebGPUStreamer(device, { canvas: { width: SIDE, height: SIDE }, ...options });
  const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
  const [color, depth] = [FORMAT, 'depth24plus'].map((format) =>
    device.createTexture({ size: [SIDE, SIDE], format, usage }),
  );
  const uniforms = () => device.createBuffer({ size: 64, usage: GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST });
  const camera = uniforms();
  const [type, lookup] = LAYERED[dimension] ?? ['texture_2d', offset ? `in.uv, vec2i(${offset})` : 'in.uv'];
  const code = SHADER.replace('texture_2d', type).replace('how, in.uv', `how, ${lookup}`);
  const module = device.createShaderModule({ code });
  const pipelineWith = (blend) =>
    device.createRenderPipeline({
      layout: 'auto',
      vertex: { module },
      fragment: { module, targets: [{ format: FORMAT, blend }] },
      primitive: { topology: 'triangle-strip' },
      depthStencil: { format: 'depth24plus', depthWriteEnabled: !blend, depthCompare: 'less' },
    });
  const projection = mat4.perspective(Math.PI / 2, 1, 0.1, 100);

  const app = {
    streaming,
    /** In the order of drawing. */
    squares: [],
    /** How far the camera has come from the origin, toward the squares. */
    advance: 0,
    sideways: 0,
    async add(name, { x = 0, distance = 1, halfSide = 1, uvScale, vScale = uvScale, alpha = 1, maxAnisotropy }) {
      const texture = await streaming.loadTexture(url, { name });
      const pipeline = pipelineWith(alpha < 1 ? { color: OVER, alpha: OVER } : undefined);
      const buffer = uniforms();
      device.queue.writeBuffer(buffer, 0, Float32Array.of(x, 0, -distance, alpha, uvScale, vScale, halfSide));
      const filters = { magFilter: 'linear', minFilter: 'linear', mipmapFilter: 'linear', maxAnisotropy };
      const resources = [
        { buffer: camera },
        { buffer },
        device.createSampler(filters),
        texture.createView({ dimension }),
      ];
      const entries = resources.map((resource, binding) => ({ resource, binding }));
      const group = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
      app.squares.push({ texture, pipeline, group });
    },
    async frame() {
      await new Promise(requestAnimationFrame);
      const view = mat4.translation([-app.sideways, 0, app.advance]);
      streaming.update(passesCamera ? { view, projection } : undefined, 0.25);
      device.queue.writeBuffer(camera, 0, mat4.multiply(projection, view));
      device.queue.submit([app.encode()]);
    },
    encode() {
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: color.createView(), loadOp: 'clear', storeOp: 'store' }],
        depthStencilAttachment: {
          view: depth.createView(),
          depthLoadOp: 'clear',
          depthStoreOp: 'store',
          depthClearValue: 1,
        },
      });
      for (const { pipeline, group } of app.squares) {
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, group);
        pass.draw(4);
      }
      pass.end();
      return encoder.finish();
    },
    /** For each texture: the LOD that feedback sees, if it sees one, and the wanted and the resident level. */
    async settle() {
      for (let frame = 0; frame < 3 || !streaming.streamer.isSettled; frame++) {
        if (frame === MAX_FRAMES) throw new Error('It never settles');
        await app.frame();
      }
      return Object.fromEntries(
        streaming.streamer.textures.map(({ name, sampledLod, wantedLevel, residentLevel }) => [
          name,
          { lod: Number.isFinite(sampledLod) ? sampledLod : 'unseen', wantedLevel, residentLevel },
        ]),
      );
    },
    async greyInMiddle() {
      const buffer = device.createBuffer({ size: 4, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
      const encoder = device.createCommandEncoder();
      encoder.copyTextureToBuffer({ texture: color, origin: [SIDE / 2, SIDE / 2] }, { buffer }, [1, 1]);
      device.queue.submit([encoder.finish()]);
      await buffer.mapAsync(GPUMapMode.READ);
      return new Uint8Array(buffer.getMappedRange())[0];
    },
  };
  return app;
}

Object.assign(window, { createWebGPUApp, createReader });
