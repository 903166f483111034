/** The library's own objects are left untapped. */
export function isOwn(descriptor: GPUObjectDescriptorBase | undefined): boolean {
  return typeof descriptor?.label === 'string' && descriptor.label.startsWith('mipstream/');
}
