import { expect, test } from 'vitest';
import { useBrowser } from '../support/gpu-test.js';

const gpu = useBrowser();
const ISOLATED = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

test.each([false, true])(
  'the worker finds the nearest instance, and ends with the streamer (shared: %s)',
  async (shared) => {
    if (shared) for (const [name, value] of Object.entries(ISOLATED)) gpu.server.headers.set(name, value);
    const page = await gpu.library();
    const result = await page.run(async () => {
      const host = await createHost();
      const wgsl = 'fn texel(uv: vec2f, size: vec2f, parameters: array<vec4f, 4>) -> vec4f { return vec4f(1); }';
      const texture = host.streamer.addTexture(
        mipstream.proceduralSource({ name: 'wall', width: 256, height: 256, wgsl }),
      );
      const material = host.streamer.addMaterial({ slots: [{ texture }] });
      const instances = new WorkerMeshInstances();
      // A pixel spans d / 32 units at distance d, so 256 texels on 64 units have an LOD of log2(d / 8).
      const at = (distance) => ({ min: [-1, -1, -distance], max: [1, 1, -distance], uvDensities: [1 / 64] });
      const handles = [64, 128, 256].map((distance) => instances.add(at(distance), material));
      host.streamer.addProvider(instances);
      await host.until(() => instances.hasAnswer && instances.state === 'idle' && texture.width > 0);
      const lods = [];
      const lodAfter = async (change) => {
        change();
        host.update();
        const atOnce = texture.estimatedLod;
        await host.until(() => instances.state === 'idle');
        host.update();
        lods.push([atOnce, texture.estimatedLod]);
      };
      await lodAfter(() => instances.moveBy(handles[0], 0, 0, 32));
      await lodAfter(() => instances.moveBy(handles[2], 0, 0, 240));
      await lodAfter(() => instances.remove(handles[2]));
      window.destroy = () => host.streamer.destroy();
      return { lods, isolated: crossOriginIsolated };
    });
    // The nearest is measured at once. That another has overtaken it, only the worker finds; but it is not waited for
    // when the nearest has gone.
    expect(result.lods.flat()).toEqual([2, 2, 2, 1, 2, 2].map((lod) => expect.closeTo(lod)));
    expect([result.isolated, page.page.workers().length]).toEqual([shared, 1]);
    await page.run(() => destroy());
    await expect.poll(() => page.page.workers().length, { timeout: 10_000 }).toBe(0);
  },
);
