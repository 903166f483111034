// A bare host for tests that need the library without the demo.
import * as mipstream from 'mipstream';
import { WorkerMeshInstances } from 'mipstream/worker';
import { tilesUnder, viewer } from './tile-views.js';

const VIEW = { position: [0, 0, 0], direction: [0, 0, -1], fovY: Math.PI / 2, width: 64, height: 64 };

// A draw, not a dispatch: SwiftShader unpacks compressed textures only for draws.
const READ_SHADER = `
  @group(0) @binding(0) var image: texture_2d_array<f32>;
  @group(0) @binding(1) var<storage, read_write> texels: array<vec4f>;
  @vertex fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(f32(index & 1u) * 4 - 1, f32(index & 2u) * 2 - 1, 0, 1);
  }
  @fragment fn copy(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let size = textureDimensions(image);
    let at = vec2u(position.xy);
    for (var layer = 0u; layer < textureNumLayers(image); layer++) {
      texels[(layer * size.y + at.y) * size.x + at.x] = textureLoad(image, at, layer, 0);
    }
    return vec4f();
  }`;

const toSrgb = (linear) => (linear <= 0.0031308 ? 12.92 * linear : 1.055 * linear ** (1 / 2.4) - 0.055);

async function requestDevice(descriptor = {}, adapterOptions = {}) {
  const adapter = await navigator.gpu.requestAdapter(adapterOptions);
  return adapter.requestDevice({ requiredFeatures: mipstream.recommendedFeatures(adapter), ...descriptor });
}

/** A streamer in `distance` mode, whose textures want whatever level `want` says. */
async function createHost(options = {}, deviceDescriptor = {}) {
  const notices = [];
  const wants = new Map();
  const host = { device: await requestDevice(deviceDescriptor), notices };
  const streamer = new mipstream.TextureStreamer(host.device, {
    mode: 'distance',
    fadeRate: 0,
    onNotice: (notice) => notices.push(notice.message),
    ...options,
  });
  streamer.addProvider({
    estimate(_viewpoint, factors) {
      for (const [texture, { material, level }] of wants) {
        factors[0][material.id] = 2 ** (level + 0.5) / Math.sqrt(texture.width * texture.height);
      }
    },
  });

  return Object.assign(host, {
    streamer,
    update: (seconds = 0) => streamer.update(seconds, VIEW),
    want(texture, level, slot) {
      wants.set(texture, {
        material: wants.get(texture)?.material ?? streamer.addMaterial({ slots: [{ texture, ...slot }] }),
        level,
      });
    },
    remove(texture) {
      streamer.removeMaterial(wants.get(texture).material);
      wants.delete(texture);
      streamer.removeTexture(texture);
    },
    async until(isDone) {
      do {
        host.update();
        await new Promise((resolve) => setTimeout(resolve));
      } while (!isDone());
    },
    settle: () => host.until(() => streamer.isSettled),
    /** What a texture is now, and some of its levels as stored bytes, in base64. */
    async describe(texture, levels) {
      const { name, error, bytes, gpuTexture } = texture;
      const texels = await Promise.all(levels.map((level) => host.readBytes(texture, level)));
      return {
        name,
        error,
        bytes,
        format: gpuTexture.format,
        levels: texels.map((own) => new Uint8Array(own).toBase64()),
      };
    },
    async readBytes(texture, level) {
      const floats = await host.readLevel(texture, level);
      const isSrgb = texture.gpuTexture.format.endsWith('srgb');
      const bytes = new Uint8ClampedArray(floats.length);
      for (let at = 0; at < floats.length; at++)
        bytes[at] = 255 * (isSrgb && at % 4 < 3 ? toSrgb(floats[at]) : floats[at]);
      return bytes;
    },
    /** Every layer of one level, as the RGBA floats that a shader reads. */
    async readLevel(texture, level) {
      const { device } = host;
      const { gpuTexture } = texture;
      const [width, height] = [texture.width, texture.height].map((size) => Math.max(1, size >> level));
      const size = 16 * width * height * gpuTexture.depthOrArrayLayers;
      const storage = device.createBuffer({ size, usage: GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC });
      const staging = device.createBuffer({ size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
      const module = device.createShaderModule({ code: READ_SHADER });
      host.reader ??= device.createRenderPipeline({
        layout: 'auto',
        vertex: { module },
        fragment: { module, targets: [{ format: 'r8unorm' }] },
      });
      const target = device.createTexture({
        size: [width, height],
        format: 'r8unorm',
        usage: GPUTextureUsage.RENDER_ATTACHMENT,
      });
      const view = gpuTexture.createView({
        dimension: '2d-array',
        baseMipLevel: level - texture.residentLevel,
        mipLevelCount: 1,
      });
      const entries = [
        { binding: 0, resource: view },
        { binding: 1, resource: { buffer: storage } },
      ];
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: target.createView(), loadOp: 'clear', storeOp: 'store' }],
      });
      pass.setPipeline(host.reader);
      pass.setBindGroup(0, device.createBindGroup({ layout: host.reader.getBindGroupLayout(0), entries }));
      pass.draw(3);
      pass.end();
      encoder.copyBufferToBuffer(storage, 0, staging, 0, size);
      device.queue.submit([encoder.finish()]);
      await staging.mapAsync(GPUMapMode.READ);
      const texels = new Float32Array(staging.getMappedRange().slice(0));
      for (const part of [storage, staging, target]) part.destroy();
      return texels;
    },
  });
}

Object.assign(window, { mipstream, WorkerMeshInstances, createHost, requestDevice, tilesUnder, viewer });
