// The main thread of a scene that is bound by its draws, as most are on a real GPU: 2,000 boxes on a small canvas.
import { WEBGL_HOSTS } from '../../test/support/hosts.js';
import { imageOf } from '../../test/support/texture-files.js';
import { figure } from '../report/format.ts';
import { meanBy, meanOf, spreadOf } from '../spread.ts';
import { takeTurns } from '../turns.ts';
import { openBare } from './apps.js';
import { isolate, printRow } from './harness.js';
import { profiled } from './profile.js';

const [COLUMNS, ROWS, SPACING, TEXTURES] = [50, 40, 3, 200];
const BOXES = Array.from({ length: COLUMNS * ROWS }, (_, index) => ({
  position: [((index % COLUMNS) - COLUMNS / 2) * SPACING, 0.5, -(1 + Math.floor(index / COLUMNS)) * SPACING],
  material: (7 * index) % TEXTURES,
}));
const TURNING = [...BOXES.keys()].filter((index) => index % 100 === COLUMNS / 2);
const WARM_UP_FRAMES = 20;
const STROLL = { position: [1.5, 1, 0], target: [2.5, 0.5, -10], metresPerSecond: 1.4 };
const STRIDE = { position: [1.5, 1.7, 0], target: [1.5, 1, -10], metresPerSecond: 3 };

export const CROWDS = {
  three: { engine: 'three', walk: STROLL },
  'three-bundle': { engine: 'three', walk: STROLL, usesBundles: true },
  babylon: { engine: 'babylon', walk: STRIDE },
  playcanvas: { engine: 'playcanvas', walk: STRIDE },
  ...Object.fromEntries(
    WEBGL_HOSTS.map((engine) => [engine, { engine, walk: /three/.test(engine) ? STROLL : STRIDE }]),
  ),
};
export const MOTIONS = ['rest', 'walking', 'animated'];
export const CONTESTANTS = ['floor', 'mipstream', 'disposed'];

/** Runs in the page. The least that a tap can do is to see each bind group of each pass. */
function wrapSetBindGroup() {
  const device = gpuSpy.devices.at(-1);
  const { createCommandEncoder } = device;
  const { beginRenderPass } = GPUCommandEncoder.prototype;
  const { setBindGroup } = GPURenderPassEncoder.prototype;
  function passOn(index, group, offsets, start, length) {
    if (start !== undefined) setBindGroup.call(this, index, group, offsets, start, length);
    else if (offsets) setBindGroup.call(this, index, group, offsets);
    else setBindGroup.call(this, index, group);
  }
  function beginWrapped(descriptor) {
    return Object.assign(beginRenderPass.call(this, descriptor), { setBindGroup: passOn });
  }
  device.createCommandEncoder = (descriptor) =>
    Object.assign(createCommandEncoder.call(device, descriptor), { beginRenderPass: beginWrapped });
}

/** Runs in the page. On WebGL, that is to see each draw. */
function wrapDrawElements() {
  const gl = gpuSpy.context;
  const next = gl.drawElements.bind(gl);
  gl.drawElements = (mode, count, type, offset) => next(mode, count, type, offset);
}

/** Runs in the page. */
async function prepare(urls, boxes, turning, { position, target, metresPerSecond }) {
  const turn = await app.addCrowd(urls, boxes);
  window.pose = (motion, seconds) => {
    const ahead = ([x, y, z]) => [x, y, z - (motion === 'walking' ? metresPerSecond * seconds : 0)];
    app.look({ position: ahead(position), target: ahead(target), fovY: 60 });
    if (motion === 'animated') for (const index of turning) turn(index, seconds);
  };
}

async function openCrowd(rig, { engine, walk, usesBundles }, contestant) {
  const image = await imageOf(256, 256, (x, y) => [x, y, x ^ y, 255])
    .png()
    .toBuffer();
  const urls = Array.from({ length: TEXTURES }, (_, index) => `/crowd/${index}.png`);
  for (const url of urls) rig.server.files.set(url, image);
  const streaming = ['mipstream', 'disposed'].includes(contestant) && {};
  const page = await openBare(rig, engine, { size: [160, 90], streaming, usesBundles });
  if (contestant === 'floor') await page.evaluate(WEBGL_HOSTS.includes(engine) ? wrapDrawElements : wrapSetBindGroup);
  if (contestant === 'disposed') await page.evaluate(() => app.frame(1).then(() => app.stopStreaming()));
  await page.evaluate(prepare, urls, BOXES, TURNING, walk);
  await page.evaluate(drawFrames, 'walking', 0, WARM_UP_FRAMES);
  return page;
}

/** Runs in the page. */
async function drawFrames(motion, first, count) {
  const times = [];
  for (let frame = first; frame < first + count; frame++) {
    pose(motion, frame / 60);
    times.push(await app.frame(1 / 60));
  }
  return times;
}

/** Also counts the CPU time of every task of the main thread, such as callbacks between frames. Only Chrome tells that. */
async function timerOf(page) {
  const session = await page.createCDPSession().catch(() => undefined);
  await session?.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busy = async () =>
    1000 * (await session?.send('Performance.getMetrics'))?.metrics.find(({ name }) => name === 'TaskDuration').value;
  return async (motion, first, count) => {
    await page.bringToFront();
    const before = await busy();
    const times = await page.evaluate(drawFrames, motion, first, count);
    return { frame: meanOf(times), tasks: ((await busy()) - before) / count };
  };
}

function printRatios(name, turns, plainTurns) {
  const ratio = (field) => meanBy(turns, field) / meanBy(plainTurns, field);
  const { low, median, high } = spreadOf(turns.map(({ frame }, turn) => frame / plainTurns[turn].frame));
  const figures = [meanBy(turns, 'frame'), ratio('frame'), low, median, high, ratio('tasks')];
  printRow(name, ...figures.map((value) => figure(value, 3)));
}

export async function measureDraws(rig, name, options) {
  const {
    motions = MOTIONS,
    contestants = CONTESTANTS,
    frames = 48,
    stretch = 6,
    from = 0,
    preload,
    profile,
  } = options;
  const names = profile ? ['mipstream'] : ['plain', ...contestants];
  isolate(rig.server);
  const pages = [];
  for (const contestant of names) pages.push(await openCrowd(rig, CROWDS[name], contestant));
  const timers = await Promise.all(pages.map(timerOf));
  if (!profile) printRow('', 'ms a frame', '× plain', 'turns: 25%', 'median', '75%', 'all tasks');
  // three.js does not move the meshes of a bundle.
  for (const motion of motions.filter((each) => each !== 'animated' || !CROWDS[name].usesBundles)) {
    for (const [index, page] of pages.entries()) {
      await page.bringToFront();
      if (preload) await timers[index](motion, 60 * from, stretch + frames);
      await page.evaluate((...parts) => pose(...parts) ?? app.settle(), motion, from);
      // A turn that is not counted brings the motion to its steady state.
      await timers[index](motion, 60 * from, stretch);
    }
    const players = timers.map((time) => (first, count) => time(motion, 60 * from + stretch + first, count));
    const play = () => takeTurns(players, frames, stretch);
    if (profile) await profiled(pages[0], `${name}-${motion}`, frames, play);
    else (await play()).forEach((own, index, [plain]) => void printRatios(`${motion}, ${names[index]}`, own, plain));
  }
  for (const page of pages) await page.close();
  rig.server.headers.clear();
}
