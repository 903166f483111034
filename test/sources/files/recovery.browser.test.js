// What an app can do about its server, and about sources that it opens itself.
import { expect, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { useBrowser } from '../../support/gpu-test.js';
import { sendBytes } from '../../support/server.js';
import { greyLevels, imageOf } from '../../support/texture-files.js';

const gpu = useBrowser();

test.each([401, 403, 404])('retryFailed asks again after a %i', async (status) => {
  const signed = (request, response) =>
    request.url.endsWith('?renewed') || request.headers.range.startsWith('bytes=0-')
      ? sendBytes(request, response, greyLevels(256))
      : response.writeHead(status).end();
  const url = `${gpu.serve({ 'a.ktx2': signed })}/a.ktx2`;
  const result = await (await gpu.library()).run(async (url) => {
    let query = '';
    const host = await createHost();
    const texture = host.streamer.addTexture(
      mipstream.fileSource(url, { fetch: (to, init) => fetch(to + query, init) }),
    );
    host.want(texture, 0);
    await host.until(() => texture.error);
    const { error } = texture;
    query = '?renewed';
    host.streamer.retryFailed();
    await host.settle();
    return { error, errorAfter: texture.error ?? 'none', residentLevel: texture.residentLevel };
  }, url);
  expect(result).toEqual({ error: expect.stringContaining(`HTTP ${status}`), errorAfter: 'none', residentLevel: 0 });
});

test('with ranges off, a KTX2 file is asked for once, and whole', async () => {
  const url = `${gpu.serve({ 'a.ktx2': greyLevels(256) })}/a.ktx2`;
  const residentLevel = await (await gpu.library()).run(async (url) => {
    const host = await createHost();
    const texture = host.streamer.addTexture(mipstream.fileSource(url, { ranges: false }));
    host.want(texture, 0);
    await host.settle();
    return texture.residentLevel;
  }, url);
  expect(residentLevel).toBe(0);
  expect(gpu.server.requestsFor(url).map(({ range }) => range)).toEqual([undefined]);
});

test('a file source opens and loads with a bare device', async () => {
  const files = {
    'a.png': await imageOf(8, 4, () => [9, 8, 7, 255])
      .png()
      .toBuffer(),
    'b.ktx2': greyLevels(8, 4),
  };
  const results = await (await gpu.library()).run(async (folder) => {
    const [device, { signal }] = [await requestDevice(), new AbortController()];
    const read = async (name) => {
      const source = mipstream.fileSource(`${folder}/${name}`);
      const { width } = await source.open({ device }, signal);
      return { width, texel: [...(await source.load(0, 1, signal))[0].subarray(0, 4)] };
    };
    return Promise.all(['a.png', 'b.ktx2'].map(read));
  }, gpu.serve(files));
  expect(results).toEqual([
    { width: 8, texel: [9, 8, 7, 255] },
    { width: 8, texel: [30, 30, 30, 255] },
  ]);
});

// Firefox has no swizzles, and takes only views.
test.skipIf(isFirefox)('a compressed texture that is bound with no view reads the channels of its source', async () => {
  const files = {
    'a.png': await imageOf(64, 64, () => [255, 51, 102, 255])
      .png()
      .toBuffer(),
  };
  const texel = await (await gpu.library()).run(async (folder) => {
    const host = await createHost({ compress: true });
    const texture = host.streamer.addTexture(mipstream.fileSource(`${folder}/a.png`, { usage: 'data' }));
    await host.settle();
    const { device } = host;
    const { gpuTexture } = texture;
    const code = `@group(0) @binding(0) var image: texture_2d<f32>;
      @vertex fn dot() -> @builtin(position) vec4f { return vec4f(0, 0, 0, 1); }
      @fragment fn copy() -> @location(0) vec4f { return textureLoad(image, vec2u(), 0); }`;
    const module = device.createShaderModule({ code });
    const stages = { vertex: { module }, fragment: { module, targets: [{ format: 'rgba8unorm' }] } };
    const pipeline = device.createRenderPipeline({ layout: 'auto', primitive: { topology: 'point-list' }, ...stages });
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.TEXTURE_BINDING;
    const target = device.createTexture({ size: [1, 1], format: 'rgba8unorm', usage });
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginRenderPass({
      colorAttachments: [{ view: target.createView(), loadOp: 'clear', storeOp: 'store' }],
    });
    pass.setPipeline(pipeline);
    pass.setBindGroup(
      0,
      device.createBindGroup({
        layout: pipeline.getBindGroupLayout(0),
        entries: [{ binding: 0, resource: gpuTexture }],
      }),
    );
    pass.draw(1);
    pass.end();
    device.queue.submit([encoder.finish()]);
    const bytes = await host.readBytes({ gpuTexture: target, width: 1, height: 1, residentLevel: 0 }, 0);
    return { bytes: [...bytes], isCompressed: gpuTexture.format !== 'rgba8unorm' };
  }, gpu.serve(files));
  expect(texel).toEqual({ bytes: [255, 51, 102, 255], isCompressed: true });
});

test.each([
  ['a 404', (response, headers) => response.writeHead(404, headers).end()],
  ['an error page that says 200', (response, headers) => response.writeHead(200, headers).end('<html>Sorry</html>')],
])('retryFailed mends %s that the browser has cached [long]', async (_name, fail) => {
  const picture = (side) =>
    imageOf(side, side, (x) => [x, 8, 7, 255])
      .png()
      .toBuffer();
  let isWell = false;
  const flaky = (bytes, after = 0) => {
    let count = 0;
    return (request, response) =>
      isWell || count++ < after
        ? sendBytes(request, response, bytes)
        : fail(response, { 'Cache-Control': 'max-age=3600' });
  };
  const [full, half, tail] = await Promise.all([256, 128, 64].map(picture));
  const folder = gpu.serve({
    'a.png': flaky(full),
    'b.png': full,
    'b1.png': flaky(half),
    'b2.png': tail,
    'c.ktx2': flaky(greyLevels(256), 1),
  });
  const page = await gpu.library();
  await page.page.setCacheEnabled(true);
  await page.run(async (folder) => {
    window.host = await createHost();
    const levels = { width: 256, height: 256, files: [`${folder}/b1.png`, `${folder}/b2.png`] };
    for (const [name, options] of [['a.png'], ['b.png', { levels }], ['c.ktx2']])
      host.want(host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, options)), 1);
    await host.until(() => host.streamer.textures.every(({ error }) => error));
  }, folder);
  isWell = true;
  const results = await page.run(async () => {
    host.streamer.retryFailed();
    await host.settle();
    return host.streamer.textures.map(({ error, residentLevel }) => error ?? residentLevel);
  });
  expect(results).toEqual([1, 1, 1]);
});
