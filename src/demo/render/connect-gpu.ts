import { recommendedFeatures } from 'mipstream';

const WHAT_TO_DO =
  'Open it in a current Chrome or Edge, with graphics acceleration on in the settings. ' +
  'chrome://gpu tells why WebGPU is off; on Linux, it may need chrome://flags/#enable-unsafe-webgpu.';
const NO_WEBGPU = `This demo needs WebGPU, which this browser does not offer. ${WHAT_TO_DO}`;

export interface GpuDevice {
  device: GPUDevice;
  adapterName: string;
}

export interface Gpu extends GpuDevice {
  context: GPUCanvasContext;
}

/** Rejects with what the visitor should do if there is no WebGPU. The device has those `extraFeatures` that it can. */
export async function requestGpu(extraFeatures: GPUFeatureName[] = []): Promise<GpuDevice> {
  if (!isSecureContext)
    throw new Error('This demo needs WebGPU, which browsers offer only over https or on localhost.');
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: 'high-performance' });
  if (!adapter) throw new Error(NO_WEBGPU);
  const { maxTextureDimension2D, maxBufferSize } = adapter.limits;
  const device = await adapter.requestDevice({
    requiredFeatures: [...recommendedFeatures(adapter), ...extraFeatures.filter((name) => adapter.features.has(name))],
    requiredLimits: { maxTextureDimension2D, maxBufferSize },
  });
  const { vendor, architecture, description, isFallbackAdapter } = adapter.info;
  // Firefox does not tell pages the name.
  const unnamed = isFallbackAdapter ? 'an unnamed software GPU' : 'an unnamed GPU';
  return { device, adapterName: description || `${vendor} ${architecture}`.trim() || unnamed };
}

export async function connectGpu(canvas: HTMLCanvasElement): Promise<Gpu> {
  const gpu = await requestGpu();
  const context = canvas.getContext('webgpu');
  if (!context) throw new Error(NO_WEBGPU);
  const usage = GPUTextureUsage.RENDER_ATTACHMENT;
  context.configure({
    device: gpu.device,
    format: navigator.gpu.getPreferredCanvasFormat(),
    alphaMode: 'opaque',
    usage,
  });
  return { ...gpu, context };
}
