// The package as users get it: packed, then installed alone in one empty folder, and with three and Vite in another.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { basisFile, gradientAt } from '../support/basis-files.js';
import { isFirefox } from '../support/browser.js';
import { buildPackage } from '../support/build-package.js';
import { projectRoot } from '../support/build-pages.js';
import { folderWith, runProgram } from '../support/cli.js';
import { compilerComplaints } from '../support/compile.js';
import { snippetsOf } from '../support/doc-snippets.js';
import { useBrowser } from '../support/gpu-test.js';
import { panelsOf } from '../support/panels.js';
import { startServer } from '../support/server.js';
import { cameraAt, squaresScene } from '../support/squares.js';
import { greyLevels, imageOf } from '../support/texture-files.js';

const gpu = useBrowser();
const app = mkdtempSync(join(tmpdir(), 'mipstream-app-'));
const alone = mkdtempSync(join(tmpdir(), 'mipstream-alone-'));
const installed = join(alone, 'node_modules/mipstream');
const { devDependencies } = JSON.parse(readFileSync(join(projectRoot, 'package.json')));
const env = { ...process.env, NODE_ENV: undefined };
const node = (args, options) => runProgram(process.execPath, args, { cwd: app, env, ...options });
const command = (cwd, args, options) => node([join(installed, 'bin/mipstream.js'), ...args], { cwd, ...options });
const npm = (cwd, ...args) => succeed(runProgram('npm', args, { cwd, env, shell: process.platform === 'win32' }));

async function succeed(running) {
  const { status, stdout, stderr } = await running;
  if (status !== 0) throw new Error(stdout + stderr);
  return stdout;
}

const BUNDLERS = ['esbuild@0.28', 'rollup@4', '@rollup/plugin-node-resolve@16', 'webpack@5'];

const MAIN = `
  import { ThreeStreamer } from 'mipstream/three';
  import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
  import * as THREE from 'three/webgpu';
  const renderer = new THREE.WebGPURenderer();
  renderer.setSize(256, 256);
  document.body.append(renderer.domElement);
  const streaming = (window.streaming = new ThreeStreamer(renderer, window.options));
  const loader = new GLTFLoader().register(streaming.gltfPlugin);
  const scene = new THREE.Scene().add((await loader.loadAsync(new URLSearchParams(location.search).get('scene'))).scene);
  const camera = new THREE.PerspectiveCamera(90);
  scene.add(new THREE.AmbientLight(0xffffff, 3));
  renderer.setAnimationLoop(() => {
    streaming.update(scene, camera);
    renderer.render(scene, camera);
  });`;

beforeAll(async () => {
  await buildPackage();
  await npm(projectRoot, 'pack', '--ignore-scripts', '--pack-destination', app);
  const tarball = join(app, readdirSync(app)[0]);
  for (const folder of [app, alone]) writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  writeFileSync(
    join(app, 'index.html'),
    '<link rel="icon" href="data:,"><body style="margin: 0"><script type="module" src="/main.js"></script>',
  );
  writeFileSync(join(app, 'main.js'), MAIN);
  const tools = ['three', 'vite', '@types/three', '@webgpu/types'].map((name) => `${name}@${devDependencies[name]}`);
  const install = ['install', '--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund', tarball];
  await Promise.all([npm(app, ...install, ...tools, ...BUNDLERS), npm(alone, ...install)]);
  // Only their declarations are read, and they are large.
  for (const name of ['@babylonjs', 'playcanvas'])
    symlinkSync(join(projectRoot, 'node_modules', name), join(app, 'node_modules', name), 'junction');
}, 300_000);
afterAll(() => {
  for (const folder of [app, alone]) rmSync(folder, { recursive: true });
});

test('the install is at most 15 packages and 40 MB, and npx finds the command offline', async () => {
  const modules = join(alone, 'node_modules');
  const packages = Object.keys(JSON.parse(readFileSync(join(modules, '.package-lock.json'))).packages);
  const files = readdirSync(modules, { recursive: true }).map((name) => lstatSync(join(modules, name)));
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  console.log(`The install: ${packages.length} packages, ${(bytes / 1e6).toFixed(1)} MB`);
  expect(packages).toContain('node_modules/mipstream');
  expect(packages.length).toBeLessThanOrEqual(15);
  expect(bytes).toBeLessThanOrEqual(40e6);
  expect(await npm(alone, 'exec', '--offline', '--', 'mipstream', '--help')).toMatch(/^Usage: mipstream/);
});

test('each bundled package has its licence in the notices', () => {
  const read = (name) => readFileSync(join(installed, 'dist/package', name), 'utf8');
  const code = readdirSync(join(installed, 'dist/package'))
    .filter((name) => name.endsWith('.js'))
    .map(read);
  // The bundler heads each module with a comment that gives its path.
  const heads = code.join('\n').matchAll(/^\/\/\S* \S*node_modules\/((?:@[^/]+\/)?[^/]+)\//gm);
  const bundled = [...new Set([...heads].map(([, name]) => name))];
  expect(bundled).toEqual(expect.arrayContaining(['puppeteer-core', 'mime-db', 'fzstd']));
  for (const [file, names] of [
    ['THIRD-PARTY-NOTICES.txt', [...bundled, 'send']],
    ['demo/THIRD-PARTY-NOTICES.txt', ['wgpu-matrix', '@gltf-transform/core', 'fzstd']],
  ]) {
    const sections = read(file).split(/^=+\n/m);
    for (const name of names)
      expect(
        sections.find((section) => section.startsWith(`${name} `)),
        name,
      ).toMatch(/Permission (is hereby granted|to use)|Redistribution and use|Apache-2\.0/);
    expect(sections.at(-1)).toMatch(/^Apache License.*END OF TERMS AND CONDITIONS/s);
  }
});

async function expectBasisToStream(origin) {
  const images = {
    'a.ktx2': await basisFile(512, 512, { isUASTC: true, needSupercompression: true }, () => [0, 255, 0, 255]),
  };
  const scene = `${gpu.server.url}${gpu.serve(squaresScene([{ baseColor: 'a.ktx2', pixels: 200 }], images))}/scene.gltf`;
  const { page, picture, run } = await gpu.page(`${origin}/?scene=${scene}`);
  await page.waitForFunction(
    () => window.streaming?.streamer?.textures.some(({ error, shownLevel }) => error || shownLevel === 1),
    { timeout: 120_000 },
  );
  expect(
    await run(() =>
      streaming.streamer.textures.map(({ error, gpuTexture }) => error ?? [gpuTexture.format, gpuTexture.width]),
    ),
    // A base colour is sRGB whatever its file says, as in plain three.js.
  ).toEqual([['bc7-rgba-unorm-srgb', 256]]);
  const [red, green] = (await picture()).at(128, 128);
  expect(green - red).toBeGreaterThan(150);
}

test('a three.js Vite app, built, streams a Basis glTF', async () => {
  await succeed(node(['node_modules/vite/bin/vite.js', 'build']));
  const server = await startServer({ '/': join(app, 'dist') });
  onTestFinished(() => server.close());
  await expectBasisToStream(server.url);
});

test('and does so in the dev server', async () => {
  const vite = spawn(process.execPath, ['node_modules/vite/bin/vite.js', '--host', '127.0.0.1', '--port', '0'], {
    cwd: app,
    env: { ...env, NO_COLOR: '1' },
  });
  onTestFinished(() => vite.kill());
  let output = '';
  while (!/http:\S+\n/.test(output)) output += (await once(vite.stdout, 'data'))[0];
  await expectBasisToStream(new URL(output.match(/http:\S+/)[0]).origin);
});

describe('with no set-up', () => {
  const green = () => [0, 255, 0, 255];
  const SCRIPTS = {
    esbuild:
      "(await import('esbuild')).buildSync({ entryPoints: ['main.js'], bundle: true, format: 'esm', minify: true, outdir: 'esbuild' })",
    rollup: `const plugins = [(await import('@rollup/plugin-node-resolve')).nodeResolve()];
      await (await (await import('rollup')).rollup({ input: 'main.js', plugins, treeshake: false })).write({ dir: 'rollup' })`,
    webpack: `const config = { entry: './main.js', mode: 'production', optimization: { minimize: false }, performance: false };
      (await import('webpack')).default({ ...config, output: { path: process.cwd() + '/webpack' } }, (error, result) => {
        if (error || result.hasErrors() || result.hasWarnings()) throw error ?? new Error(result.toString());
      })`,
  };
  const built = new Set();

  /** Opens the app on a PNG and a Basis file, and tells how they end up. */
  async function open(bundler, { options = {}, policy } = {}) {
    if (SCRIPTS[bundler] && !built.has(bundler)) await succeed(node(['--input-type=module', '-e', SCRIPTS[bundler]]));
    built.add(bundler);
    const server = await startServer({ '/': app });
    onTestFinished(() => server.close());
    if (policy) server.headers.set('Content-Security-Policy', policy);
    const { exports } = JSON.parse(readFileSync(join(installed, 'package.json')));
    const imports = {
      mipstream: join('/node_modules/mipstream', exports['.'].default),
      'mipstream/three': join('/node_modules/mipstream', exports['./three'].default),
      three: '/node_modules/three/build/three.webgpu.js',
      'three/webgpu': '/node_modules/three/build/three.webgpu.js',
      'three/addons/': '/node_modules/three/examples/jsm/',
    };
    const html = `<!doctype html><link rel="icon" href="data:,"><script type="importmap">${JSON.stringify({ imports })}</script>
      <script>notices = []; options = { ...${JSON.stringify(options)}, onNotice: ({ message }) => notices.push(message) }</script>
      <body><script ${bundler === 'webpack' ? 'defer' : 'type="module"'} src="${SCRIPTS[bundler] ? `/${bundler}` : ''}/main.js"></script>`;
    server.files.set('/app', (_, response) => response.writeHead(200, { 'Content-Type': 'text/html' }).end(html));
    const images = {
      'a.png': await imageOf(64, 64, green).png().toBuffer(),
      'b.ktx2': await basisFile(64, 64, { isUASTC: true }, green),
    };
    const scene = gpu.serve(
      squaresScene(
        Object.keys(images).map((baseColor) => ({ baseColor })),
        images,
      ),
    );
    const { page, run } = await gpu.page(`${server.url}/app?scene=${gpu.server.url}${scene}/scene.gltf`);
    await page.waitForFunction(
      () => window.streaming?.streamer?.textures.length === 2 && streaming.streamer.isSettled,
      { timeout: 120_000 },
    );
    const outcomes = await run(() =>
      streaming.streamer.textures.map(({ name, error, gpuTexture }) => [name, error ?? gpuTexture.width]),
    );
    const missingWorkers = server.log.filter(({ path }) => /^\/(esbuild|rollup)\/.*-worker\.js/.test(path));
    return {
      ...Object.fromEntries(outcomes),
      notices: await run(() => notices),
      workers: page.workers().length,
      missingWorkers,
    };
  }
  const LOADED = { 'a.png': 64, 'b.ktx2': 64, notices: [], missingWorkers: [] };
  const transcoderUrl = '/node_modules/mipstream/dist/package';

  test.each(['webpack', 'an import map'])('%s streams both', async (bundler) => {
    expect(await open(bundler)).toMatchObject(LOADED);
  });

  test.each(['esbuild', 'rollup'])('%s decodes in workers, and is told how to find the transcoder', async (bundler) => {
    const result = await open(bundler);
    expect(result).toMatchObject({
      'a.png': 64,
      'b.ktx2': expect.stringMatching(/basis_transcoder.*404.*transcoderUrl/),
      missingWorkers: [],
    });
    expect(result.workers).toBeGreaterThan(0);
    expect(await open(bundler, { options: { transcoderUrl } })).toMatchObject(LOADED);
  });

  test.each(['esbuild', 'an import map'])('%s streams both under Trusted Types', async (bundler) => {
    const policy = "require-trusted-types-for 'script'";
    expect(await open(bundler, { options: { transcoderUrl }, policy })).toMatchObject(LOADED);
  });

  // Firefox raises each refusal as an error of the page, which fails any test.
  test.skipIf(isFirefox)('where no worker may start, both load, with one warning', async () => {
    const notices = [expect.stringMatching(/^No worker may start/)];
    expect(await open('an import map', { policy: "worker-src 'none'" })).toMatchObject({
      ...LOADED,
      notices,
      workers: 0,
    });
  });
});

test('every entry imports in Node', async () => {
  const script =
    "for (const entry of ['mipstream', 'mipstream/three', 'mipstream/webgpu', 'mipstream/console', 'mipstream/inspector', 'mipstream/worker']) console.log(Object.keys(await import(entry)).at(-1))";
  expect(await succeed(node(['--input-type=module', '-e', script]))).toBe(
    'uvDensity\ngltfPlugin\nWebGPUStreamer\nStreamerConsole\nStreamerInspector\nWorkerMeshInstances\n',
  );
});

test('the transcoder is not fetched for files that do not need it', async () => {
  const requestsBefore = gpu.server.log.length;
  const demo = await gpu.squares([{ baseColor: 'a.png' }], {
    'a.png': await imageOf(8, 8, gradientAt).png().toBuffer(),
  });
  await demo.settle();
  expect(
    gpu.server.log
      .slice(requestsBefore)
      .map(({ path }) => path.match(/image-worker|transcoder/)?.[0])
      .filter(Boolean),
  ).toEqual(['image-worker']);
});

describe('the snippets in the docs', () => {
  test('TypeScript compiles against the installed package', async () => {
    const snippets = snippetsOf('ts');
    expect(snippets.length).toBeGreaterThan(5);
    for (const [index, { code }] of snippets.entries())
      writeFileSync(join(app, `snippet-${index}.ts`), `${code}\nexport {};`);
    cpSync(join(projectRoot, 'test/support/doc-globals.d.ts'), join(app, 'snippet-globals.d.ts'));
    expect(await compilerComplaints(app, ['snippet-*.ts'])).toBe('');
  });

  test("the README's app, built by Vite, streams its glTF and shows the inspector", async () => {
    const snippets = snippetsOf('ts').filter(({ page }) => page === 'README.md');
    writeFileSync(join(app, 'readme.ts'), snippets.map(({ code }) => code).join('\n'));
    const html = readFileSync(join(app, 'index.html'), 'utf8').replace('main.js', 'readme.ts');
    writeFileSync(join(app, 'readme.html'), `<!doctype html>${html}`);
    const config = { logLevel: 'error', build: { outDir: 'readme', rolldownOptions: { input: 'readme.html' } } };
    await succeed(node(['--input-type=module', '-e', `await (await import('vite')).build(${JSON.stringify(config)})`]));
    const server = await startServer({ '/': join(app, 'readme') });
    onTestFinished(() => server.close());
    const images = {
      'a.png': await imageOf(2048, 2048, () => [0, 255, 0, 255])
        .png()
        .toBuffer(),
    };
    for (const [name, bytes] of Object.entries(squaresScene([{ baseColor: 'a.png' }], images)))
      server.files.set(`/${name}`, bytes);
    const { page, picture, logs } = await gpu.page(`${server.url}/readme.html`, { width: 1000, height: 600 });
    const panels = panelsOf(page);
    // The square is 173 pixels wide, so it wants level 3, of 256 texels.
    const figures = ['341.3 KiB', '0.5 MiB', '21.3 MiB'];
    await expect.poll(() => panels.texts('#figures dd'), { timeout: 60_000 }).toEqual(figures);
    const [red, green] = (await picture()).at(500, 300);
    expect(green - red).toBeGreaterThan(150);
    // The build renames the members through which the inspector reaches into the streamer.
    await panels.press('controls');
    await (await panels.control('Tint by level')).click();
    await expect.poll(async () => (await picture()).at(500, 300)[2], { timeout: 60_000 }).toBeGreaterThan(100);
    for (const tab of ['textures', 'diagnostics', 'console']) await panels.press(tab);
    await page.keyboard.type('InvestigateTexture a\n');
    expect((await panels.texts(':is(#console pre, #textures tbody)')).join()).toMatch(
      /^(?=.*rgba8-srgb)(?=.*wanted 3)/s,
    );
    expect(logs.filter((line) => line.includes('mipstream'))).toEqual([]);
  });

  test('WGSL compiles after samplingWgsl', async () => {
    const page = await gpu.library();
    const compile = async (code) => {
      const module = (await requestDevice()).createShaderModule({ code: mipstream.samplingWgsl(1) + code });
      return (await module.getCompilationInfo()).messages.map(({ message }) => message);
    };
    expect(snippetsOf('wgsl')).not.toEqual([]);
    for (const { code } of snippetsOf('wgsl')) expect(await page.run(compile, code)).toEqual([]);
  });

  test('every mipstream command runs, and every npm script exists', async () => {
    const png = await imageOf(128, 128, gradientAt).png().toBuffer();
    const scene = (embedImages) => squaresScene([{ baseColor: 'wall.png' }], { 'wall.png': png }, { embedImages });
    const folder = folderWith({
      ...scene(false),
      ...scene(true),
      'leaf.png': png,
      'camera-path.json': snippetsOf('json')[0].code,
    });
    const { scripts, version } = JSON.parse(readFileSync(join(projectRoot, 'package.json')));
    const lines = new Set(
      snippetsOf('sh').flatMap(({ code }) => code.split('\n').map((line) => line.replace(/ *#.*/, ''))),
    );
    for (const line of [...lines].filter(Boolean)) {
      const [, args] = /^npx mipstream (.*)/.exec(line) ?? [];
      // At the default size, an orbit is most of this file's time.
      const small = args?.startsWith('measure') ? ['--size', '128x128'] : [];
      if (args) await succeed(command(folder, [...args.split(' '), ...small]));
      else if (line.startsWith('npm install')) expect(line).toBe(`npm install mipstream-${version}.tgz`);
      else expect([...Object.keys(scripts), 'pack']).toContain(/^npm (?:run )?(\S+)/.exec(line)[1]);
    }
  });
});

describe('measure', () => {
  const NAME = '<b>near.ktx2';
  const keys = [2, 1].map((distance, time) => ({ ...cameraAt(distance), time }));
  const scene = () =>
    folderWith({
      ...squaresScene(
        [
          { baseColor: NAME, pixels: 200 },
          { baseColor: 'hidden.ktx2', depth: 2, pixels: 50 },
        ],
        { [NAME]: greyLevels(1024), 'hidden.ktx2': greyLevels(256) },
      ),
      'path.json': Buffer.from(`\ufeff${JSON.stringify({ version: 1, keys })}`, 'utf16le'),
      'bad.json': JSON.stringify({ version: 1, keys: [{ time: 0, position: [0, 0] }] }),
    });
  const ARGS = ['measure', 'scene.gltf', '--path', 'path.json', '--size', '256x256'];

  test('reports the budget, levels and waste worked out on paper, as JSON and HTML', async () => {
    const folder = scene();
    const report = JSON.parse(
      await succeed(command(folder, [...ARGS, '--json', '--html', 'out/report.html', '--budget', '0.5'])),
    );
    // Level 2 of 1024², the other's tail, and the second copy of a resize: level 3.
    expect(report).toMatchObject({ version: 1, fits: true, budgetNeededBytes: 349_524 + 21_844 + 87_380 });
    expect(report.textures).toMatchObject([
      { name: NAME, finestSampledLevel: 2, wastedBytes: 4 * (1024 ** 2 + 512 ** 2) },
      { name: 'hidden.ktx2', finestSampledLevel: null, wastedBytes: 4 * (256 ** 2 + 128 ** 2) },
    ]);
    const html = readFileSync(join(folder, 'out/report.html'), 'utf8');
    expect(html).toMatch(/<svg.*<polyline.*&#60;b&#62;near/s);
    expect(html).not.toMatch(/<b>|<script|src=|href=/);
  });

  test('fails where the path does not fit, and names a bad path or a missing Chrome', async () => {
    const folder = scene();
    expect(await command(folder, [...ARGS, '--budget', '0.4'])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/sharp picture: 0\.5 MiB.*does not fit/s),
    });
    expect((await command(folder, ['measure', 'scene.gltf', '--path', 'bad.json'])).stderr).toMatch(
      /bad\.json: key 1: .*three numbers/,
    );
    expect((await command(folder, ARGS, { env: { ...env, CHROME_PATH: '/nowhere' } })).stderr).toMatch(
      /no Chrome at \/nowhere\. Install/,
    );
  });
});
