// A texture that keeps only the channels in use must read as if it had them all, however a host binds it.

const swizzled = new WeakSet<object>();
const watchedDevices = new WeakSet<GPUDevice>();

/** Gives `swizzle` to every view of `texture`, which needs `texture-component-swizzle`. */
export function swizzleViews(device: GPUDevice, texture: GPUTexture, swizzle: string): void {
  texture.createView = (descriptor) => {
    const both = (descriptor?.swizzle ?? 'rgba').replace(/[rgba]/g, (name) => swizzle['rgba'.indexOf(name)]);
    return GPUTexture.prototype.createView.call(texture, { ...descriptor, swizzle: both });
  };
  swizzled.add(texture);
  if (watchedDevices.has(device)) return;
  watchedDevices.add(device);
  // For a texture that is bound without a view, the browser makes one itself, and that has no swizzle.
  const { createBindGroup } = device;
  device.createBindGroup = (descriptor) => {
    const entries = [...descriptor.entries].map((entry) =>
      swizzled.has(entry.resource) ? { ...entry, resource: (entry.resource as GPUTexture).createView() } : entry,
    );
    return createBindGroup.call(device, { label: descriptor.label, layout: descriptor.layout, entries });
  };
}
