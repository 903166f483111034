// All that the adapter uses of PlayCanvas beyond its public API. It is checked for first, and has a public way round.
import { type GraphicsDevice, Material } from 'playcanvas';

/** Without that, each scan reads every property of every material. */
export const COUNTS_UPDATES = 'updateVersion' in Material.prototype;

/** A change of a material shows only after its `update`. */
export function updatesOf(material: Material): number {
  return Reflect.get(material, 'updateVersion');
}

export function deviceOf(graphics: GraphicsDevice): GPUDevice | undefined {
  const context = (): GPUCanvasContext | null => graphics.canvas.getContext('webgpu');
  return (graphics as { wgpu?: GPUDevice }).wgpu ?? context()?.getConfiguration?.()?.device;
}
