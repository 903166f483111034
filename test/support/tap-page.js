// A raw WebGPU app that knows nothing of streaming, on a tapped device. It uses all four bind groups.
import { FEEDBACK_FORMAT } from 'mipstream';
import { WebGPUStreamer } from 'mipstream/webgpu';
import library from '../../shaders/tap.wgsl';
import { parseModule } from '../../src/tap/webgpu/wgsl/module.ts';
import { rewrite } from '../../src/tap/webgpu/wgsl/rewrite.ts';
import { readStage } from '../../src/tap/webgpu/wgsl/stage.ts';

const SHADER = `
  struct Quad { box: vec4f, depth: f32, uvScale: f32 }
  struct Varyings { @builtin(position) at: vec4f, @location(0) uv: vec2f }
  override CUT = 0.0;
  @group(0) @binding(0) var<uniform> zoom: f32;
  @group(1) @binding(0) var<uniform> quad: Quad;
  @group(2) @binding(0) var how: sampler;
  @group(3) @binding(0) var base: texture_2d<f32>;
  @group(3) @binding(5) var detail: texture_2d<f32>;
  @vertex fn place(@location(0) corner: vec2f) -> Varyings {
    return Varyings(vec4f(zoom * mix(quad.box.xy, quad.box.zw, corner), quad.depth, 1), corner * quad.uvScale);
  }
  fn look(image: texture_2d<f32>, uv: vec2f) -> f32 { return textureSample(image, how, uv).r; }
  @fragment fn shade(in: Varyings) -> @location(0) vec4f {
    let color = vec4f(look(base, in.uv), look(detail, 2 * in.uv), 0, 1);
    if (in.uv.x < CUT * quad.uvScale) { discard; }
    return color;
  }`;
const FORMAT = 'rgba8unorm-srgb';
const { VERTEX, FRAGMENT } = GPUShaderStage;

let sharedDevice;
async function deviceOf(isNew) {
  const request = async () => (await navigator.gpu.requestAdapter()).requestDevice();
  sharedDevice ??= await request();
  return isNew ? request() : sharedDevice;
}

/** All that it takes to stream for the app. */
function stream(device, options, [width, height]) {
  const notices = [];
  const onNotice = ({ message }) => notices.push(message);
  const own = { mode: 'feedback', fadeRate: 0, canvas: { width, height }, onNotice };
  const streaming = new WebGPUStreamer(device, { ...own, ...options });
  const { streamer } = streaming;
  // An app keeps its textures.
  const textures = [];
  return {
    streaming,
    streamer,
    notices,
    texture: (name) => textures[textures.push(streaming.createTexture(GREY_URL, { name })) - 1],
    update: (seconds) => streaming.update(undefined, seconds),
    isSettled: () => streamer.isSettled && streamer.textures.every((each) => each.levelCount > 0),
    end: () => streaming.dispose(),
  };
}

async function createRawApp({ layout = 'auto', size = [64, 64], hasDepth = true, isNewDevice, streaming } = {}) {
  const device = await deviceOf(isNewDevice);
  const streamed = stream(device, streaming, size);
  const bufferOf = (floats, usage = GPUBufferUsage.UNIFORM) => {
    const buffer = device.createBuffer({ size: 4 * floats.length, usage: usage | GPUBufferUsage.COPY_DST });
    device.queue.writeBuffer(buffer, 0, Float32Array.from(floats));
    return buffer;
  };
  const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
  const [color, depth] = [FORMAT, 'depth24plus'].map((format) => device.createTexture({ size, format, usage }));
  const module = device.createShaderModule({ code: SHADER });
  const bindGroupLayouts = [
    [{ binding: 0, visibility: VERTEX, buffer: {} }],
    [{ binding: 0, visibility: VERTEX | FRAGMENT, buffer: { hasDynamicOffset: true } }],
    [{ binding: 0, visibility: FRAGMENT, sampler: {} }],
    [0, 5].map((binding) => ({ binding, visibility: FRAGMENT, texture: {} })),
  ].map((entries) => device.createBindGroupLayout({ entries }));
  const corners = bufferOf([0, 0, 1, 0, 0, 1, 1, 1], GPUBufferUsage.VERTEX);
  const zoom = bufferOf([1]);

  const app = {
    ...streamed,
    device,
    zoom,
    bufferOf,
    /** The textures are named `name` and `name detail`, unless they are given. The box is in clip space. */
    quad(name, { box = [-1, -1, 1, 1], depth: z = 0.5, uvScale, cut = 0, state, sampler, textures, count = 4 }) {
      const pipeline = device.createRenderPipeline({
        layout: layout === 'auto' ? layout : device.createPipelineLayout({ bindGroupLayouts }),
        vertex: {
          module,
          buffers: [{ arrayStride: 8, attributes: [{ shaderLocation: 0, offset: 0, format: 'float32x2' }] }],
        },
        fragment: {
          module: cut ? module : app.uncut,
          targets: [{ format: FORMAT }],
          constants: cut ? { CUT: cut } : {},
        },
        primitive: { topology: 'triangle-strip' },
        depthStencil: hasDepth
          ? { format: 'depth24plus', depthWriteEnabled: true, depthCompare: 'less', ...state }
          : undefined,
      });
      const own = textures ?? [name, `${name} detail`].map(app.texture);
      const offset = layout === 'auto' ? 0 : 256;
      const filters = { magFilter: 'linear', minFilter: 'linear', mipmapFilter: 'linear' };
      const groups = [
        { 0: { buffer: zoom } },
        { 0: { buffer: bufferOf([...Array(offset / 4).fill(0), ...box, z, uvScale, 0, 0]), size: 32 } },
        { 0: device.createSampler({ ...filters, ...sampler }) },
        { 0: own[0].createView(), 5: own[1].createView() },
      ].map((resources, slot) => {
        const entries = Object.entries(resources).map(([binding, resource]) => ({
          binding: Number(binding),
          resource,
        }));
        return device.createBindGroup({ layout: pipeline.getBindGroupLayout(slot), entries });
      });
      const draw = (pass) => {
        for (const [slot, group] of groups.entries())
          pass.setBindGroup(slot, group, slot === 1 && offset ? [offset] : []);
        pass.setPipeline(pipeline);
        pass.setVertexBuffer(0, corners);
        pass.draw(count);
      };
      return Object.assign(draw, { textures: own, pipeline, groups });
    },
    plain: device.createTexture({ size: [1], format: FORMAT, usage: GPUTextureUsage.TEXTURE_BINDING }),
    uncut: device.createShaderModule({ code: SHADER.replace(/if \(in\.uv.*/, '') }),
    bundle(...quads) {
      const encoder = device.createRenderBundleEncoder({ colorFormats: [FORMAT], depthStencilFormat: 'depth24plus' });
      for (const draw of quads) draw(encoder);
      const bundle = encoder.finish();
      return (pass) => pass.executeBundles([bundle]);
    },
    pass(encoder, quads, loadOp = 'clear') {
      const depthOps = { depthLoadOp: loadOp, depthStoreOp: 'store', depthClearValue: 1 };
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: color.createView(), loadOp, storeOp: 'store' }],
        depthStencilAttachment: hasDepth ? { view: depth.createView(), ...depthOps } : undefined,
      });
      for (const draw of quads) draw(pass);
      pass.end();
    },
    submit(encode) {
      const encoder = device.createCommandEncoder();
      encode(encoder);
      device.queue.submit([encoder.finish()]);
    },
    quads: [],
    draw: () => app.submit((encoder) => app.pass(encoder, app.quads)),
    async frame(seconds = 0.25) {
      await new Promise(requestAnimationFrame);
      app.update(seconds);
      app.draw();
      await device.queue.onSubmittedWorkDone();
    },
    /** Returns the resident level of each texture. */
    async settle() {
      for (let frame = 0; frame < 2 || !app.isSettled(); frame++) {
        if (frame === 900) throw new Error('It never settles');
        await app.frame();
      }
      return app.levels();
    },
    levels: (field = 'residentLevel') =>
      Object.fromEntries(app.streamer.textures.map((each) => [each.name, each[field]])),
    /** The greys that the two textures have given a pixel. */
    async greysAt(x, y, texture = color) {
      const buffer = device.createBuffer({ size: 4, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
      app.submit((encoder) => encoder.copyTextureToBuffer({ texture, origin: [x, y] }, { buffer }, [1, 1]));
      await buffer.mapAsync(GPUMapMode.READ);
      return [...new Uint8Array(buffer.getMappedRange()).subarray(0, 2)];
    },
  };
  return app;
}

/** What the compiler says of a shader, and of its rewrite. Each is empty if it is valid. */
async function compileRewrite({ code, reported, isSeeThrough }) {
  const device = await deviceOf();
  const errorsOf = async (create) => {
    device.pushErrorScope('validation');
    create();
    return (await device.popErrorScope())?.message ?? '';
  };
  const module = parseModule(code);
  const stages = ['vertex', 'fragment'].map((kind) => readStage(module, kind));
  const reporting = [...stages[1].textures].flatMap(([name, use]) => (use.choosesLevel ? name : [])).sort();
  const result = rewrite(...stages, { library: library.code, reported, place: { group: 1, binding: 0 }, isSeeThrough });
  const create = () =>
    device.createRenderPipeline({
      layout: 'auto',
      vertex: { module: device.createShaderModule({ code: result.vertex }) },
      fragment: {
        module: device.createShaderModule({ code: result.fragment }),
        targets: [{ format: FEEDBACK_FORMAT }],
      },
      depthStencil: { format: 'depth24plus', depthWriteEnabled: true, depthCompare: 'less' },
    });
  const [original, rewritten] = await Promise.all([
    errorsOf(() => device.createShaderModule({ code })),
    result.declined ? 'declined' : errorsOf(create),
  ]);
  return { original, rewritten, reporting };
}

Object.assign(window, { createRawApp, compileRewrite });
