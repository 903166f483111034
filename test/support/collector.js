/** Runs in the page. From now on, `leftOver()` counts what the page still holds of the objects that it makes. */
export function watchObjects() {
  const made = { blobs: [], pipelines: [], named: [] };
  const note = (kind) => (object) => made[kind].push(new WeakRef(object)) && object;
  window.Blob = new Proxy(Blob, { construct: (target, parts) => note('blobs')(new target(...parts)) });
  for (const [prototype, method, kind] of [
    [Response.prototype, 'blob', 'blobs'],
    [GPUDevice.prototype, 'createRenderPipelineAsync', 'pipelines'],
  ]) {
    const original = prototype[method];
    prototype[method] = function (...parts) {
      return original.apply(this, parts).then(note(kind));
    };
  }
  const alive = (kind) => made[kind].flatMap((reference) => reference.deref() ?? []);
  window.watch = note('named');
  window.leftOver = () => ({
    // Workers' scripts and the engines' decoders are no files of a model.
    fileBytes: alive('blobs').reduce((sum, { size, type }) => sum + (/script/.test(type) ? 0 : size), 0),
    gpuBytes: gpuSpy.bytes,
    watched: alive('named').length,
  });
  window.feedbackPipelines = () => alive('pipelines').filter(({ label }) => label === 'mipstream/feedback').length;
}

/** Collects the page's garbage, and lets finalizers run. Returns the bytes of its heap and its array buffers. */
export async function collectGarbage({ page }) {
  const session = await page.createCDPSession();
  for (let round = 0; round < 3; round++) {
    await session.send('HeapProfiler.collectGarbage');
    await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 20)));
  }
  const { usedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
  await session.detach();
  return usedSize + backingStorageSize;
}
