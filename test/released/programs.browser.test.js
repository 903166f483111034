// Programs written against the release, frozen in test/released, on today's built package.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'vite';
import { beforeAll, describe, expect, test } from 'vitest';
import { MIB } from '../../src/model/bytes.ts';
import { useBrowser } from '../support/gpu-test.js';
import { makeReleasedApp } from '../support/released.js';
import { startServer } from '../support/server.js';
import { squaresScene } from '../support/squares.js';
import { greyLevels, imageOf } from '../support/texture-files.js';
import { CONSOLE_COMMANDS, DEMO, GROUPS, WGSL_OVERRIDES, WGSL_USES } from './names.js';

const gpu = useBrowser();

describe('the released examples [long]', () => {
  let server;
  beforeAll(async () => {
    const root = await makeReleasedApp(mkdtempSync(join(tmpdir(), 'mipstream-released-')));
    const input = ['plain', 'plain-sweeps', 'three'].map((name) => join(root, `examples/${name}/index.html`));
    await build({ root, configFile: false, logLevel: 'error', build: { minify: false, rolldownOptions: { input } } });
    server = await startServer({ '/': join(root, 'dist') });
    return async () => {
      await server.close();
      rmSync(root, { recursive: true });
    };
  });

  // It prints a level only where feedback decided it, so this holds only if the released WGSL still reports.
  const PLAIN = ['plain/index.html', 'plain/index.html?msaa', 'plain-sweeps/index.html'];
  test.each(PLAIN)('%s gets fine levels near and coarse ones far, from feedback', async (path) => {
    const { page, memory } = await gpu.page(`${server.url}/examples/${path}`);
    await page.waitForFunction(() => /levels:[ -]* [12] .*5/.test(document.body.textContent), { timeout: 120_000 });
    expect((await memory()).peak).toBeLessThanOrEqual(24 * MIB);
  });

  test('three.js shows a texture, with the levels that its size on screen needs', async () => {
    const image = await imageOf(1024, 1024, () => [0, 200, 0, 255])
      .png()
      .toBuffer();
    const scene = `${gpu.server.url}${gpu.serve(squaresScene([{ baseColor: 'a.png' }], { 'a.png': image }))}/scene.gltf`;
    const { page, picture, memory } = await gpu.page(`${server.url}/examples/three/index.html?scene=${scene}`, {
      width: 128,
      height: 128,
    });
    // The square spans 130 to 200 pixels, so level 2 is the finest sampled: a third of a MiB, of 5.3.
    await page.waitForFunction(() => /^\s*0\.3 of 5 MiB/.test(document.body.textContent), { timeout: 120_000 });
    const [red, green] = (await picture()).at(64, 90);
    expect(green - red).toBeGreaterThan(80);
    expect((await memory()).peak).toBeLessThan(2 * MIB);
  });
});

test('a pipeline can use every released WGSL name, and the preset groups exist', async () => {
  const page = await gpu.library();
  const run = async (uses, overrides) => {
    const { device, streamer } = await createHost();
    const code = `${mipstream.samplingWgsl(0)}
      @group(1) @binding(0) var plane: texture_2d<f32>;
      @group(1) @binding(1) var layers: texture_2d_array<f32>;
      @group(1) @binding(2) var cube: texture_cube<f32>;
      @group(1) @binding(3) var linear: sampler;
      @vertex fn place() -> @builtin(position) vec4f { return vec4f(); }
      @fragment fn paint(@builtin(position) position: vec4f) -> @location(0) vec2u { ${uses.join('\n')} return h; }`;
    const module = device.createShaderModule({ code });
    const resources = [
      ...['2d', '2d-array', 'cube'].map((viewDimension) => ({ texture: { viewDimension } })),
      { sampler: {} },
    ];
    const entries = resources.map((entry, binding) => ({ ...entry, binding, visibility: GPUShaderStage.FRAGMENT }));
    const bindGroupLayouts = [streamer.bindGroupLayout, device.createBindGroupLayout({ entries })];
    await device.createRenderPipelineAsync({
      layout: device.createPipelineLayout({ bindGroupLayouts }),
      vertex: { module },
      fragment: {
        module,
        targets: [{ format: mipstream.FEEDBACK_FORMAT }],
        constants: Object.fromEntries(overrides.map((name) => [name, 1])),
      },
    });
    return [...streamer.groups.keys()];
  };
  expect(await page.run(run, WGSL_USES, WGSL_OVERRIDES)).toEqual(expect.arrayContaining(GROUPS));
});

test('window.demo has its members, results and console commands', async () => {
  const opened = await gpu.squares([{ baseColor: 'a.ktx2' }], { 'a.ktx2': greyLevels(128) });
  await opened.settle();
  const found = await opened.run(() => ({
    members: Object.keys(demo),
    texture: Object.keys(demo.textures()[0]),
    tourKey: Object.keys(demo.tour()[0]),
    measurement: Object.keys(demo.measure()),
    measuredTexture: Object.keys(demo.measure().textures[0]),
  }));
  for (const [part, names] of Object.entries(DEMO)) expect(found[part], part).toEqual(expect.arrayContaining(names));
  expect(await opened.command('boil')).toMatch(/^Unknown command/);
  for (const command of CONSOLE_COMMANDS) expect(await opened.command(command)).not.toMatch(/^Unknown command/);
});
