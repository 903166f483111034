/**
 * Runs in the page before anything else. It counts the pool's bytes from the calls to WebGPU alone, with arithmetic
 * of its own, and collects every validation error.
 */
export function installGpuSpy({ hiddenFeatures = [] } = {}) {
  const spy = { bytes: 0, peak: 0, created: 0, uploaded: 0, live: new Map(), errors: [], devices: [] };
  window.gpuSpy = spy;
  spy.whenIdle = () => spy.devices.at(-1)?.queue.onSubmittedWorkDone();

  const blockOf = (format) => {
    const astc = /^astc-(\d+)x(\d+)/.exec(format);
    if (astc) return [Number(astc[1]), Number(astc[2]), 16];
    if (/^(bc1|bc4|etc2-rgb8|eac-r11)/.test(format)) return [4, 4, 8];
    if (/^(bc|etc2|eac)/.test(format)) return [4, 4, 16];
    const sizes = { r8: 1, rg8: 2, r16: 2, rg32: 8, rgba16: 8, rgba32: 16 };
    return [1, 1, sizes[/^[a-z]+\d+/.exec(format)[0]] ?? 4];
  };
  const bytesOf = ({ width, height, depthOrArrayLayers, mipLevelCount, format }) => {
    const [blockWidth, blockHeight, blockBytes] = blockOf(format);
    let bytes = 0;
    for (let level = 0; level < mipLevelCount; level++) {
      bytes +=
        Math.ceil(Math.max(1, width >> level) / blockWidth) * Math.ceil(Math.max(1, height >> level) / blockHeight);
    }
    return bytes * blockBytes * depthOrArrayLayers;
  };
  const mipmapped = new Set();
  /** Whoever made them. */
  spy.mipmappedBytes = () => [...mipmapped].reduce((sum, texture) => sum + bytesOf(texture), 0);
  const appTextures = new Set();
  /** Of the textures that are not mipstream's. */
  spy.appBytes = (counts) =>
    [...appTextures].filter(counts).reduce((sum, texture) => sum + bytesOf(texture) * texture.sampleCount, 0);
  spy.loseTextures = () => [...appTextures, ...spy.live.keys()].map(spy.forget);
  spy.note = (texture) => {
    if (texture.mipLevelCount > 1) mipmapped.add(texture);
    if (!texture.label.startsWith('mipstream/')) appTextures.add(texture);
    if (!texture.label.startsWith('mipstream/pool')) return texture;
    spy.live.set(texture, bytesOf(texture));
    spy.bytes += bytesOf(texture);
    spy.peak = Math.max(spy.peak, spy.bytes);
    spy.created++;
    return texture;
  };
  spy.forget = (texture) => {
    spy.bytes -= spy.live.get(texture) ?? 0;
    for (const all of [spy.live, mipmapped, appTextures]) all.delete(texture);
  };
  if (!navigator.gpu) return;

  const wrap = (prototype, name, around) => {
    const original = prototype[name];
    prototype[name] = function (...args) {
      return around(original.bind(this), args, this);
    };
  };

  wrap(GPUDevice.prototype, 'createTexture', (create, [descriptor]) => spy.note(create(descriptor)));
  wrap(GPUTexture.prototype, 'destroy', (destroy, _args, texture) => {
    spy.forget(texture);
    destroy();
  });
  wrap(GPUQueue.prototype, 'writeTexture', (write, args) => {
    const [{ texture }, , { bytesPerRow }, size] = args;
    if (spy.live.has(texture)) spy.uploaded += (bytesPerRow * size[1] * size[2]) / blockOf(texture.format)[1];
    write(...args);
  });
  const destroyed = new WeakSet();
  wrap(GPUDevice.prototype, 'destroy', (destroy, _args, device) => {
    destroyed.add(device);
    destroy();
  });
  wrap(GPUAdapter.prototype, 'requestDevice', async (request, [descriptor = {}]) => {
    const requiredFeatures = [...(descriptor.requiredFeatures ?? [])].filter(
      (feature) => !hiddenFeatures.includes(feature),
    );
    const device = await request({ ...descriptor, requiredFeatures });
    device.addEventListener('uncapturederror', ({ error }) => {
      // The spec has a lost device report no errors, but Firefox reports its objects as invalid.
      const isAfterLoss =
        destroyed.has(device) && /Firefox/.test(navigator.userAgent) && /is invalid/.test(error.message);
      if (!isAfterLoss) spy.errors.push(error.message);
    });
    spy.devices.push(device);
    return device;
  });
}
