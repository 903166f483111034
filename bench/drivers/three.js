// The three.js adapter against the same app without it: its frame cost, its cost with many draws, and its memory.
import { parseArgs } from 'node:util';
import { COURSES } from '../../scenes/benchmark-courses.ts';
import { MIB } from '../../src/model/bytes.ts';
import { localScene } from '../../src/node/local-scene.ts';
import { SPONZA } from '../../test/support/shared-data.js';
import { longCall, readCameraPath, runBenchmark, sceneFile } from './harness.js';
import { measureMemory } from './three-memory.js';

const USAGE = `npm run bench:three -- [scene.gltf] [options]

  --path FILE      A camera path, as the demo exports. Default: the walk through Sponza, or an orbit of another scene.
  --from SECONDS   Where on the path to start, and to rest. Default: 0.
  --frames N       Timed frames of each app, moving and again at rest. Default: 288.
  --stretch N      Frames that one app draws before the other's turn. Default: 24.
  --preload        Walk once before timing, which leaves out the cost of decoding and uploading levels.
  --size WxH       Default: 1280x720.
  --browser NAME   chrome or firefox.
  --only PART      moving, rest, speed (both of those), draws or memory. The last two take no scene: draws times
                   2,000 meshes with 200 textures at 160x90, and memory is measured on Sponza.`;

const SCENE_PARTS = { moving: { moves: true }, 'at rest': { moves: false } };
const CROWD_PARTS = {
  'at rest': { moves: false },
  walking: { moves: true },
  animated: { moves: false, animates: true },
};
const CROWD_SIZE = { width: 160, height: 90 };
const LABELS = { frame: 'mean frame', slowFrame: '95th percentile', mainThread: 'main thread' };

function readOptions() {
  const names = ['path', 'from', 'frames', 'stretch', 'size', 'browser', 'only'];
  const options = {
    ...Object.fromEntries(names.map((name) => [name, { type: 'string' }])),
    help: { type: 'boolean' },
    preload: { type: 'boolean' },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const { from = 0, frames = 288, stretch = 24, size = '1280x720', only, path } = values;
  const [width, height] = size.split('x').map(Number);
  const counts = { frames: Number(frames), stretch: Number(stretch), width, height };
  const scene = positionals[0] && sceneFile(positionals[0]);
  for (const [name, count] of Object.entries(counts))
    if (!Number.isInteger(count) || count < 1) throw new Error(`The ${name} must be a whole number above 0.`);
  if (!(Number(from) >= 0)) throw new Error('--from must be a number of seconds.');
  if (![undefined, 'moving', 'rest', 'speed', ...(scene ? [] : ['draws', 'memory'])].includes(only))
    throw new Error(`There is no part "${only}".`);
  const keys = path && readCameraPath(path);
  return {
    ...values,
    ...counts,
    from: Number(from),
    scene,
    path: keys ?? (scene ? undefined : COURSES.sponza.paths.walk),
  };
}

function summarise(times) {
  const mean = (field) => times.reduce((sum, time) => sum + time[field], 0) / times.length;
  const sorted = times.map(({ frame }) => frame).sort((a, b) => a - b);
  return {
    frame: mean('frame'),
    slowFrame: sorted[Math.ceil(0.95 * sorted.length) - 1],
    mainThread: mean('mainThread'),
    uploading: mean('uploading'),
    uploadedBytes: mean('uploadedBytes'),
  };
}

async function measureSpeed({ browser, server }, parts, options) {
  const { url, path, from, frames, stretch, width, height, only, preload = false } = options;
  // Isolation gives the page a fine clock.
  server.headers.set('Cross-Origin-Opener-Policy', 'same-origin').set('Cross-Origin-Embedder-Policy', 'require-corp');
  const page = await browser.newPage();
  await page.goto(`${server.url}/bench/three/index.html`);
  const call = (method, argument) => longCall(page, 'threeBench', method, argument);
  await call('prepare', { url, width, height, path });
  console.log(`${width}×${height}, ${frames} frames of each app in stretches of ${stretch}, on a 60 Hz clock`);
  console.log(`${''.padEnd(26)}plain, ms  mipstream, ms     ratio`);
  for (const [part, motion] of Object.entries(parts)) {
    if (only === (part === 'moving' ? 'rest' : 'moving')) continue;
    const times = await call('time', { ...motion, from, frames, stretch, preload });
    const [plain, streamed] = [times.plain, times.streamed].map(summarise);
    for (const [field, label] of Object.entries(LABELS)) {
      // A software GPU's own time says nothing of a scene that a real one would draw at once.
      if (!url && field !== 'mainThread') continue;
      const ratio = streamed[field] / plain[field];
      const cells = [plain[field].toFixed(2), streamed[field].toFixed(2).padStart(15), ratio.toFixed(3)];
      console.log(`${part}, ${label}`.padEnd(25) + cells.map((cell) => String(cell).padStart(10)).join(''));
    }
    const { uploading, uploadedBytes } = streamed;
    console.log(
      `  ${uploading.toFixed(2)} ms of that hands ${(uploadedBytes / MIB).toFixed(2)} MiB a frame to writeTexture`,
    );
  }
  await page.close();
  server.headers.clear();
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
const { scene, only, help } = options;
if (help) console.log(USAGE);
else {
  const local = scene && (await localScene(scene));
  await runBenchmark(
    async (rig) => {
      if (only !== 'memory' && only !== 'draws')
        await measureSpeed(rig, SCENE_PARTS, { ...options, url: local?.urlPath ?? SPONZA });
      if ((only ?? 'draws') === 'draws' && !scene)
        await measureSpeed(rig, CROWD_PARTS, { ...options, ...CROWD_SIZE, path: undefined, from: 0 });
      if ((only ?? 'memory') === 'memory' && !scene) await measureMemory(rig);
    },
    {
      needsData: !scene && only !== 'draws',
      browserName: options.browser,
      pages: ['bench/three/index.html', 'test/support/three.html'],
      local,
    },
  );
}
