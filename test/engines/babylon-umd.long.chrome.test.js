// Babylon's script tags and the built package, with no bundler. The scripts are of the oldest release that is supported.
import { mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildPackage } from '../support/build-package.js';
import { projectRoot } from '../support/build-pages.js';
import { expectStreamed, useOwnApps } from '../support/own-app-suite.js';

const PAGE = `<!doctype html>
<meta http-equiv="Content-Security-Policy" content="default-src 'self' blob: data: 'unsafe-inline' 'unsafe-eval'">
<link rel="icon" href="data:,">
<body style="margin: 0; overflow: hidden">
<script src="/node_modules/babylonjs/babylon.js"></script>
<script src="/node_modules/babylonjs-loaders/babylonjs.loaders.min.js"></script>
<script type="importmap">{ "imports": { "mipstream": "/dist/package/index.js" } }</script>
<script type="module">
  import { BabylonStreamer } from '/dist/package/babylon-umd.js';
  import { appsWith } from '/test/support/own-apps/babylon.js';
  import { runOwnApp } from '/test/support/own-apps/run.js';
  window.startOwnApp = (_kind, name, ...rest) => runOwnApp(appsWith(BABYLON)[name], BabylonStreamer, ...rest);
  window.BabylonStreamer = BabylonStreamer;
</script>`;

async function provideSite() {
  await buildPackage();
  const site = mkdtempSync(join(tmpdir(), 'mipstream-umd-'));
  for (const folder of ['node_modules', 'dist', 'test'])
    symlinkSync(join(projectRoot, folder), join(site, folder), 'junction');
  writeFileSync(join(site, 'index.html'), PAGE);
  return site;
}

const { compare, open } = useOwnApps(provideSite, '/index.html');

test.each([
  ['new Texture', [2, 2, 2]],
  ['glTF', [2, 2]],
  ['a scene that is running', [2, 2, 2, 2]],
  ['CubeTexture', [expect.toBeOneOf([0, 1])]],
])('%s streams, and looks as it did', async (name, levels) => {
  const { looks } = await compare('babylon', name);
  expectStreamed(looks[0]);
  expect(looks[0].levels).toEqual(levels);
});

test('an older release than these scripts loads as usual, with one warning', async () => {
  const page = await open('babylon', 'empty', false);
  const [release, hasStreamer, width] = await page.run(async () => {
    const { Version } = BABYLON.AbstractEngine;
    Object.defineProperty(BABYLON.AbstractEngine, 'Version', { value: '7.54.3' });
    const streaming = new BabylonStreamer(app.engine, { adopt: true });
    return [
      Version,
      Boolean(streaming.streamer),
      (await streaming.loadTexture(`${base}/a.png`, app.scene)).getSize().width,
    ];
  });
  const { peerDependencies } = JSON.parse(readFileSync(join(projectRoot, 'package.json')));
  expect(peerDependencies['@babylonjs/core']).toContain(`>=${release} `);
  expect([hasStreamer, width]).toEqual([false, 512]);
  expect(page.logs.filter((line) => line.includes('mipstream'))).toEqual([expect.stringMatching(/7\.54\.3 is older/)]);
});
