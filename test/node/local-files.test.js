import { readdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { serveDemo } from '../../src/cli/measure/serve-demo.ts';
import { readAll } from '../../src/gltf/asset.ts';
import { resolveUrl } from '../../src/gltf/uris.ts';
import { findChrome } from '../../src/node/chrome.ts';
import { localScene } from '../../src/node/local-scene.ts';
import { openInputQuietly } from '../../src/node/open-input.ts';
import { folderWith, runMipstream } from '../support/cli.js';
import { named, squaresScene } from '../support/squares.js';
import { imageOf } from '../support/texture-files.js';

const png = await imageOf(8, 8, () => [90, 90, 90, 255])
  .png()
  .toBuffer();
const PRIVATE = 'private note';
const DISK = {
  'maps/wall.png': png,
  'maps/notes.png': PRIVATE,
  'maps/.wall.png': png,
  '.private/wall.png': png,
  'notes.txt': PRIVATE,
  'notes.json': JSON.stringify({ PRIVATE }),
  'mesh.bin': 'twelve bytes',
  'other.bin': `${PRIVATE}, and more`,
  'bell.ogg': 'OggS',
  'notes.ogg': PRIVATE,
  'scene-2/notes.png': PRIVATE,
  'scene/own.txt': 'anything',
  'scene/..own.png': png,
  'scene/Map #2.png': png,
  'scene/.env': PRIVATE,
};
const LINKS = { 'scene/link.png': '../notes.txt', 'scene/link.bin': '../notes.txt', 'scene/up': '..' };
/** The kind, the URI, the file that it leads to, and whether that is the scene's own, taken or refused. */
const CASES = [
  ['image', '../maps/wall.png?v=2#top', 'maps/wall.png', 'taken'],
  ['image', 'up/maps/wall.png', 'maps/wall.png', 'taken'],
  ['image', '..own.png', 'scene/..own.png', 'taken'],
  ['image', 'Map #2.png', 'scene/Map #2.png', 'own'],
  ['image', '..%5Cmaps%5Cnotes.png', 'maps/notes.png', 'refused'],
  ['image', '../maps/.wall.png', 'maps/.wall.png', 'refused'],
  ['image', '../.private/wall.png', '.private/wall.png', 'refused'],
  ['image', '../scene-2/notes.png', 'scene-2/notes.png', 'refused'],
  ['image', 'link.png', 'notes.txt', 'refused'],
  ['buffer', '../mesh.bin#part', 'mesh.bin', 'taken'],
  ['buffer', '../other.bin', 'other.bin', 'refused'],
  ['buffer', '../notes.txt', 'notes.txt', 'refused'],
  ['buffer', 'link.bin', 'notes.txt', 'refused'],
  ['extension', 'own.txt?v=1', 'scene/own.txt', 'own'],
  ['extension', '../bell.ogg', 'bell.ogg', 'taken'],
  ['extension', '../notes.ogg', 'notes.ogg', 'refused'],
  ['extension', '../notes.json', 'notes.json', 'refused'],
  ['extension', '.env', 'scene/.env', 'refused'],
];

function downloadedScene() {
  const ofKind = (wanted) => CASES.filter(([kind]) => kind === wanted).map(([, uri]) => ({ uri }));
  const json = {
    asset: { version: '2.0' },
    images: [...ofKind('image'), { uri: 'later.png' }],
    buffers: ofKind('buffer').map((buffer) => ({ ...buffer, byteLength: PRIVATE.length })),
    nodes: [{ extensions: { ACME_files: { files: ofKind('extension') } } }],
  };
  const folder = realpathSync(folderWith({ ...DISK, 'scene/scene.gltf': JSON.stringify(json) }));
  for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, join(folder, name));
  return { folder, scene: join(folder, 'scene/scene.gltf') };
}

test('a scene reads from outside its folder only what is what it is called, and is not hidden', async () => {
  const { resolve } = await openInputQuietly(downloadedScene().scene);
  for (const [, uri, file, outcome] of CASES) {
    const reading = readAll(resolve(uri));
    if (outcome === 'refused') await expect(reading, uri).rejects.toThrow(/copy it beside the scene/);
    else expect(Buffer.from(await reading), uri).toEqual(Buffer.from(DISK[file]));
  }
});

test('the server gives the same files, lists those from outside, and answers only to its own address', async () => {
  const { folder, scene } = downloadedScene();
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const local = await localScene(scene);
  const server = await serveDemo(local);
  onTestFinished(server.close);
  const fetchUri = (uri) => fetch(resolveUrl(uri, server.url + local.urlPath));

  for (const [, uri, file, outcome] of CASES) {
    const response = await fetchUri(uri);
    expect([response.status, Buffer.from(await response.arrayBuffer())], uri).toEqual(
      outcome === 'refused' ? [403, Buffer.alloc(0)] : [200, Buffer.from(DISK[file])],
    );
  }
  const listed = printed.mock.calls.map(([line]) => /(takes|refused) (.*?)[,:] /.exec(line).slice(1));
  expect(listed).toEqual(
    CASES.filter(([, , , outcome]) => outcome !== 'own').map(([, , file, outcome]) => [
      outcome === 'taken' ? 'takes' : outcome,
      join(folder, file),
    ]),
  );
  symlinkSync('../notes.txt', join(folder, 'scene/later.png'));
  writeFileSync(join(folder, 'scene/unnamed.png'), png);
  expect([(await fetchUri('later.png')).status, (await fetchUri('unnamed.png')).status]).toEqual([403, 404]);

  const statusFor = (headers) =>
    new Promise((done) => get(server.url + local.urlPath, { headers }, (reply) => done(reply.resume().statusCode)));
  expect([await statusFor({}), await statusFor({ Host: 'site.example' })]).toEqual([200, 403]);
});

test('bake and inspect take a neighbouring texture, list it, and leave a private file alone', async () => {
  const folder = folderWith(DISK);
  const uris = ['../maps/wall.png?v=2', pathToFileURL(join(folder, 'notes.txt')).href];
  const files = squaresScene(
    uris.map((baseColor) => ({ baseColor })),
    named(uris, undefined),
  );
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, 'scene', name), bytes);
  for (const args of [['inspect'], ['bake', 'out']]) {
    const { status, stdout, stderr } = await runMipstream(folder, ...args.toSpliced(1, 0, 'scene/scene.gltf'));
    expect([status, stderr]).toEqual([1, expect.stringMatching(/takes .*wall\.png, .*\n.*refused .*notes\.txt: /)]);
    expect(stdout + stderr).not.toMatch(/no such file/);
  }
  const outputs = readdirSync(join(folder, 'out'), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const written = outputs.map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1')).join();
  expect(written).not.toMatch(new RegExp(`${PRIVATE}|${btoa(PRIVATE)}`));
});

test('no command prints a terminal escape from a file, and JSON keeps the true text', async () => {
  const text = '1\x1b]0;title\x07\x9b2J\r';
  const files = squaresScene([{ baseColor: 'wall.png' }], { 'wall.png': png });
  const json = JSON.parse(files['scene.gltf']);
  json.images[0].name = text;
  const folder = folderWith({
    ...files,
    'scene.gltf': JSON.stringify(json),
    'old.gltf': JSON.stringify({ asset: { version: text } }),
  });
  const runs = [
    ['inspect', 'scene.gltf', '--json'],
    ['bake', 'old.gltf', 'out'],
    ['measure', 'old.gltf'],
  ];
  const results = await Promise.all(runs.map((args) => runMipstream(folder, ...args)));
  for (const { stdout, stderr } of results) {
    expect(stdout + stderr).toMatch(/title/);
    expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]/u);
  }
  expect(JSON.parse(results[0].stdout).textures[0].name).toBe(text);
});

test.skipIf(process.platform === 'darwin').each([
  ['PATH', 'microsoft-edge-stable'],
  ['HOME', 'Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge'],
  ['PROGRAMFILES(X86)', 'Microsoft/Edge/Application/msedge.exe'],
])('Edge is found under %s', (variable, program) => {
  const folder = folderWith({ [program]: '' });
  expect(findChrome({ [variable]: folder })).toBe(join(folder, program));
});
