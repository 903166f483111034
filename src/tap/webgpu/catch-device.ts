import { recommendedFeatures } from 'mipstream';
import { override } from '../../model/override.ts';

/**
 * Runs an engine's start-up. The device that it requests gets the features that help streaming, and goes to `onDevice`
 * before the engine has it. `navigator.gpu` is as it was once the engine has asked for its adapter.
 */
export async function catchDevice<Result>(
  start: () => Promise<Result>,
  onDevice?: (device: GPUDevice) => void,
): Promise<Result> {
  const gpu = globalThis.navigator?.gpu;
  if (!gpu) return start();
  const waiter = { onDevice };
  if (waiters.push(waiter) === 1) restore = tapAdapters(gpu);
  try {
    return await start();
  } finally {
    leave(waiter);
  }
}

/** The start-ups that have not asked for an adapter yet, oldest first. */
const waiters: { onDevice?: (device: GPUDevice) => void }[] = [];
let restore = (): void => {};

function leave(waiter: (typeof waiters)[number]): void {
  if (!waiters.includes(waiter)) return;
  waiters.splice(waiters.indexOf(waiter), 1);
  if (waiters.length === 0) restore();
}

function tapAdapters(gpu: GPU): () => void {
  const own = Object.getOwnPropertyDescriptor(gpu, 'requestAdapter');
  override(gpu, 'requestAdapter', (request) => async (options) => {
    const [waiter] = waiters;
    leave(waiter);
    const adapter = await request(options);
    if (!adapter) return adapter;
    override(adapter, 'requestDevice', (requestDevice) => async (descriptor) => {
      // An engine chooses its render targets by the features for floats, so those stay its own choice.
      const added = recommendedFeatures(adapter).filter((name) => name.startsWith('texture-'));
      const requiredFeatures = new Set([...(descriptor?.requiredFeatures ?? []), ...added]);
      const device = await requestDevice({ ...descriptor, requiredFeatures: [...requiredFeatures] });
      waiter?.onDevice?.(device);
      return device;
    });
    return adapter;
  });
  return () =>
    own ? Object.defineProperty(gpu, 'requestAdapter', own) : Reflect.deleteProperty(gpu, 'requestAdapter');
}
