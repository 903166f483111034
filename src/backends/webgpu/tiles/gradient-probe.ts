import shader from '../../../../shaders/tiles/probe.wgsl';
import { memoized } from '../../../model/weak.ts';
import { drawRectangle, fullscreenPipeline } from '../fullscreen-pipelines.ts';
import { bindByName } from '../wgsl/reflection.ts';

const LABEL = 'mipstream/probe';
const SIDE = 16;

/** Whether tiles can be filtered anisotropically on this device. A lost one says no. */
export const heedsGradients = memoized(async (device: GPUDevice): Promise<boolean> => {
  const { TEXTURE_BINDING, COPY_DST, COPY_SRC, RENDER_ATTACHMENT } = GPUTextureUsage;
  const create = (side: number, usage: number): GPUTexture =>
    device.createTexture({ label: LABEL, size: [side, side], format: 'r8unorm', usage });
  const [stripes, target] = [create(SIDE, TEXTURE_BINDING | COPY_DST), create(1, RENDER_ATTACHMENT | COPY_SRC)];
  const buffer = device.createBuffer({
    label: LABEL,
    size: 4,
    usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
  });
  const texels = Uint8Array.from({ length: SIDE * SIDE }, (_, at) => (Math.abs((at % SIDE) - 9) < 2 ? 255 : 0));
  device.queue.writeTexture({ texture: stripes }, texels, { bytesPerRow: SIDE }, [SIDE, SIDE]);
  const filters = { magFilter: 'linear', minFilter: 'linear', mipmapFilter: 'linear', maxAnisotropy: 8 } as const;
  const anisotropic = device.createSampler({ label: LABEL, ...filters });
  const pipeline = fullscreenPipeline(device, LABEL, shader.code, target.format);
  const entries = bindByName(shader, { stripes: stripes.createView(), anisotropic });
  const group = device.createBindGroup({ label: LABEL, layout: pipeline.getBindGroupLayout(0), entries });
  const encoder = device.createCommandEncoder({ label: LABEL });
  drawRectangle(encoder, pipeline, group, { texture: target, mipLevel: 0, layer: 0 }, [0, 0, 1, 1]);
  encoder.copyTextureToBuffer({ texture: target }, { buffer }, [1, 1]);
  device.queue.submit([encoder.finish()]);
  try {
    await buffer.mapAsync(GPUMapMode.READ);
    return new Uint8Array(buffer.getMappedRange())[0] < 224;
  } catch {
    return false;
  } finally {
    for (const each of [stripes, target, buffer]) each.destroy();
  }
});
