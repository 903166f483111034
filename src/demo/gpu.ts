import { recommendedFeatures } from 'mipstream';

const WHAT_TO_DO =
  'Open it in a current Chrome or Edge, with graphics acceleration on in the settings. ' +
  'chrome://gpu tells why WebGPU is off; on Linux, it may need chrome://flags/#enable-unsafe-webgpu.';

export interface Gpu {
  device: GPUDevice;
  context: GPUCanvasContext;
  adapterName: string;
}

/** Rejects with what the visitor should do if there is no WebGPU. */
export async function connectGpu(canvas: HTMLCanvasElement): Promise<Gpu> {
  if (!isSecureContext)
    throw new Error('This demo needs WebGPU, which browsers offer only over https or on localhost.');
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: 'high-performance' });
  const context = adapter && canvas.getContext('webgpu');
  if (!adapter || !context) throw new Error(`This demo needs WebGPU, which this browser does not offer. ${WHAT_TO_DO}`);
  const { maxTextureDimension2D, maxBufferSize } = adapter.limits;
  const device = await adapter.requestDevice({
    requiredFeatures: recommendedFeatures(adapter),
    requiredLimits: { maxTextureDimension2D, maxBufferSize },
  });
  const usage = GPUTextureUsage.RENDER_ATTACHMENT;
  context.configure({ device, format: navigator.gpu.getPreferredCanvasFormat(), alphaMode: 'opaque', usage });
  const { vendor, architecture, description } = adapter.info;
  return { device, context, adapterName: description || `${vendor} ${architecture}`.trim() };
}
