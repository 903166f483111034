// What an app downloads of mipstream: the built package as Vite bundles it, minified and gzipped, without the engine.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { describe, expect, test } from 'vitest';
import { EXPORTS } from '../released/names.js';
import { folderWith } from '../support/cli.js';
import { makeReleasedApp } from '../support/released.js';

/** Caps in bytes, of the entry's own code that loads before the app's first line runs. */
const OWN_CAPS = {
  mipstream: 45_000,
  'mipstream/three': 50_000,
  'mipstream/babylon': 50_000,
  'mipstream/babylon-umd': 50_000,
  'mipstream/playcanvas': 50_000,
  'mipstream/webgpu': 40_000,
  'mipstream/console': 10_000,
  'mipstream/inspector': 22_000,
  'mipstream/worker': 3000,
};
/** Of all that may load later on WebGPU: lazy chunks, workers and the Basis transcoder. */
const LATER_CAP = 370_000;
/** Of what an engine's adapter loads on top of that, and only on WebGL. */
const WEBGL_CAP = 28_000;
const isForWebGl = ({ fileName }) => /webgl/.test(fileName);

function capsOf(entry) {
  const own = OWN_CAPS[entry];
  const atFirst = entry === 'mipstream' ? own : own + OWN_CAPS.mipstream;
  return { own, atFirst, inAll: atFirst + LATER_CAP, forWebGl: WEBGL_CAP };
}
const ENGINES = /^(three|playcanvas|@babylonjs)/;

const bytesOf = (files) =>
  files.reduce((sum, { code, source }) => sum + gzipSync(code ?? source, { level: 9 }).length, 0);

/** An app that uses every export of the entries. */
async function bundle(entries, external) {
  const root = await makeReleasedApp(folderWith());
  const input = join(root, 'app.js');
  const lines = entries.map((entry, at) => `import * as entry${at} from '${entry}'; window.entry${at} = entry${at};`);
  writeFileSync(input, lines.join('\n'));
  const options = { write: false, modulePreload: false, rolldownOptions: { input, external } };
  const { output: all } = await build({ root, configFile: false, logLevel: 'error', build: options });
  const first = new Set(all.filter(({ isEntry }) => isEntry));
  for (const { imports } of first) for (const file of all) if (imports.includes(file.fileName)) first.add(file);
  return { first: [...first], all };
}

test("an app with a WebGLRenderer gets none of three's WebGPU build", async () => {
  const { all } = await bundle(['mipstream/three'], [ENGINES]);
  const imported = all.flatMap(({ imports = [], dynamicImports = [] }) => [...imports, ...dynamicImports]);
  expect(new Set(imported.filter((name) => ENGINES.test(name)))).toEqual(
    new Set(['three', 'three/addons/loaders/KTX2Loader.js']),
  );
});

describe.each(Object.keys(EXPORTS))('%s', (entry) => {
  function expectWithinCap(measure, files) {
    const [bytes, cap] = [bytesOf(files), capsOf(entry)[measure]];
    console.log(`${entry}, ${measure}: ${bytes} bytes`);
    expect.soft(bytes, measure).toBeGreaterThan(cap / 3);
    expect.soft(bytes, measure).toBeLessThanOrEqual(cap);
  }

  test('what an app loads, at first and in all, is within its caps', async () => {
    const { first, all } = await bundle(['mipstream', entry], [ENGINES]);
    expect(all.map(({ fileName }) => fileName).join()).toMatch(/^(?=.*image-worker)(?=.*basis_transcoder.*\.wasm)/);
    expectWithinCap('atFirst', first);
    expectWithinCap(
      'inAll',
      all.filter((file) => !isForWebGl(file)),
    );
    expect(first.filter(isForWebGl)).toEqual([]);
    if (/three|babylon|playcanvas/.test(entry)) expectWithinCap('forWebGl', all.filter(isForWebGl));
  });

  test("the entry's own code is within its cap, and imports no other engine", async () => {
    const { first } = await bundle([entry], entry === 'mipstream' ? [] : [ENGINES, 'mipstream']);
    if (entry === 'mipstream')
      expect(first.map(({ code }) => code).join()).not.toMatch(/THREE|attachShadow|KHR_texture|node:/);
    const engines = first.flatMap(({ imports }) => imports).filter((name) => ENGINES.test(name));
    expect(engines.filter((name) => !name.includes(entry.split('/')[1]))).toEqual([]);
    expectWithinCap('own', first);
  });
});
