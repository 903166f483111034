// Each check of `npm run lint`, on a copy of the project into which faults have been planted.
import { appendFileSync, cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, posix, relative } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/build-pages.js';
import { folderWith, runProgram } from '../support/cli.js';

/** From the top. A folder may import from any later row. */
const LAYERS = [
  ['bench'],
  ['src/demo', 'src/cli', 'src/engines', 'src/inspector', 'src/console', 'src/worker-provider'],
  ['scenes', 'src/node', 'src/tap'],
  ['src/gltf'],
  ['src/index.ts'],
  ['src/streamer'],
  ['src/inspect'],
  ['src/sources'],
  ['src/backends', 'src/threads'],
  ['src/policy'],
  ['src/model'],
];

/** The only imports within a row. */
const SIDEWAYS = ['src/demo > src/inspector', 'src/inspector > src/console'];

const SOURCES = /^(src|test|bench|scenes|examples|scripts|dist|docs)$/;

/** `leftOut` matches what the check under test need not read, which saves it the time. */
function projectWith(files, leftOut = /^dist$/) {
  const folder = folderWith(files);
  const filter = (path) =>
    ![/^(node_modules|out|\.git)$/, leftOut].some((names) => names.test(relative(projectRoot, path)));
  cpSync(projectRoot, folder, { recursive: true, force: false, filter });
  symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

function editManifest(folder, edit) {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json')));
  edit(manifest);
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
}

/** What a check prints as it fails. */
async function complaintsOf(check, cwd, ...args) {
  const options = { cwd, env: { ...process.env, NO_COLOR: '1' }, shell: process.platform === 'win32' };
  const command = ['run', '--ignore-scripts', `lint:${check}`, '--', ...args];
  const { status, stdout, stderr } = await runProgram('npm', command, options);
  expect(status).not.toBe(0);
  return stdout + stderr;
}

/** The `file:line` of each finding of one of Biome's rules. */
async function findingsOf(rule, folder) {
  const output = await complaintsOf(
    'code',
    folder,
    `--only=${rule}`,
    '--formatter-enabled=false',
    '--assist-enabled=false',
    '--reporter=github',
    '--max-diagnostics=none',
  );
  return [...output.matchAll(/,file=([^,]+),line=(\d+)/g)]
    .map(([, file, line]) => `${file.replace(`${folder}/`, '')}:${line}`)
    .sort();
}

test('of the imports between any two folders, exactly those against the layers fail', async () => {
  const places = LAYERS.flatMap((row, depth) =>
    row.map((name) => ({ name, depth, file: name.endsWith('.ts') ? name : `${name}/inner/planted.ts` })),
  );
  const files = {};
  const expected = [];
  for (const from of places) {
    const imports = places
      .filter((to) => to !== from)
      .map((to) => [
        posix.relative(posix.dirname(from.file), to.file).replace(/^(?!\.)/, './'),
        to.depth > from.depth || SIDEWAYS.includes(`${from.name} > ${to.name}`),
      ]);
    if (from.depth > 0) imports.push(['mipstream', from.depth < 4], ['mipstream/three', false]);
    const isPure = /policy|model/.test(from.file);
    imports.push(['wgpu-matrix', !isPure], ['node:fs', !isPure], ['../../../shaders/lod.wgsl', !isPure]);
    files[from.file] = imports.map(([path], index) => `import type { T${index} } from '${path}';\n`).join('');
    expected.push(...imports.flatMap(([, isAllowed], index) => (isAllowed ? [] : `${from.file}:${index + 1}`)));
  }
  expect(await findingsOf('style/noRestrictedImports', projectWith(files, SOURCES))).toEqual(expected.sort());
});

test('an adapter cannot import another, and what every graphics API shares cannot import WebGPU', async () => {
  const adapters = { three: 'three/webgpu', babylon: '@babylonjs/core/scene.js', playcanvas: 'playcanvas', webgpu: '' };
  const files = {};
  const expected = [];
  for (const from of [...Object.keys(adapters).map((name) => `engines/${name}`), 'engines/common/maps', 'tap/views']) {
    const isAdapter = !/common|tap/.test(from);
    const pathOf = (to) => posix.relative(from, `${to}/planted.ts`).replace(/^(?!\.)/, './');
    const imports = [
      ...Object.keys(adapters).map((name) => [pathOf(`engines/${name}`), from === `engines/${name}`]),
      ...Object.entries(adapters).flatMap(([name, engine]) => (engine ? [[engine, from === `engines/${name}`]] : [])),
      [pathOf('tap/webgpu'), isAdapter],
      [pathOf('tap/views'), true],
      [pathOf('../shaders').replace('.ts', '.wgsl'), isAdapter],
    ];
    const file = `src/${from}/importer.ts`;
    files[file] = imports.map(([path], index) => `import type { T${index} } from '${path}';\n`).join('');
    expected.push(...imports.flatMap(([, isAllowed], index) => (isAllowed ? [] : `${file}:${index + 1}`)));
  }
  expect(await findingsOf('style/noRestrictedImports', projectWith(files, SOURCES))).toEqual(expected.sort());
});

test('a WebGPU type in what every graphics API shares fails', async () => {
  const planted = 'export type Planted = GPUDevice;';
  const folder = projectWith({ 'src/engines/common/maps/a.ts': planted, 'src/tap/views/b.ts': planted });
  const output = await complaintsOf('layout', folder);
  for (const name of ['a', 'b']) expect(output).toContain(`${name}.ts is for every graphics API`);
});

test('a circle of type imports fails', async () => {
  const folder = projectWith(
    {
      'src/backends/egg.ts': "import type { Hen } from './hen.ts';\nexport type Egg = Hen[];",
      'src/backends/hen.ts': "import type { Egg } from './egg.ts';\nexport type Hen = Egg[];",
    },
    SOURCES,
  );
  expect(await findingsOf('suspicious/noImportCycles', folder)).toEqual([
    'src/backends/egg.ts:1',
    'src/backends/hen.ts:1',
  ]);
});

test('use of the DOM, the GPU or Node in the policy or the model fails', async () => {
  const folder = projectWith({
    'src/policy/planted.ts': 'export const uses = [document.title, GPUBufferUsage.COPY_SRC, process.pid];',
    'src/model/planted.ts': 'export const queueOf = (device: GPUDevice) => device.queue;',
  });
  const output = await complaintsOf('policy', folder);
  for (const name of ['document', 'GPUBufferUsage', 'process', 'queue']) expect(output).toContain(`'${name}'`);
});

test('a third loose file, a folder in no layer, and a script among the shaders fail', async () => {
  const folder = projectWith({ 'src/a.ts': '', 'src/b.ts': '', 'src/extra/c.ts': '', 'shaders/demo/host.ts': '' });
  expect(await complaintsOf('layout', folder)).toMatch(
    /has a\.ts, b\.ts.*src\/extra is in no layer.*host\.ts is not WGSL/s,
  );
});

test('an unused file, export or dependency fails', async () => {
  const folder = projectWith({ 'src/backends/orphan.ts': 'export {};' });
  appendFileSync(join(folder, 'src/model/bytes.ts'), 'export const UNUSED_VALUE = 1;\nexport type UnusedType = 1;');
  editManifest(folder, ({ devDependencies }) => Object.assign(devDependencies, { 'unused-package': '1.0.0' }));
  const output = await complaintsOf('unused', folder);
  for (const name of ['orphan.ts', 'UNUSED_VALUE', 'UnusedType', 'unused-package']) expect(output).toContain(name);
});

test('an entry that is missing, or left out of the package, fails', async () => {
  const folder = projectWith({ 'unpacked.js': 'export {};' }, /^(src|test|bench)$/);
  editManifest(folder, ({ exports }) => Object.assign(exports, { './a': './dist/missing.js', './b': './unpacked.js' }));
  expect(await complaintsOf('package', folder)).toMatch(
    /missing\.js but the file does not exist.*unpacked\.js but the file is not published/s,
  );
});
