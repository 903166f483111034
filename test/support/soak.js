import { basisFile, gradientAt } from './basis-files.js';
import { squaresScene } from './squares.js';
import { greyLevels, imageOf } from './texture-files.js';

/** For the notices that happen to be on screen. A leak of 4 bytes a frame would exceed it in the long soak. */
const HEAP_TOLERANCE_BYTES = 64 * 1024;
/** The engine's compiled code and hidden classes keep growing as it optimises, and are not the program's data. */
const ENGINE_NODES = ['code', 'object shape', 'hidden', 'native', 'synthetic'];
const WARM_UP_FRAMES = 450;

/** Runs in the page. Scenes are swapped by dropping files, as a visitor would. */
function installSoak(scenes) {
  const workers = new Set();
  const post = Worker.prototype.postMessage;
  Worker.prototype.postMessage = function (message) {
    workers.add(this);
    post.call(this, message);
  };
  const terminate = Worker.prototype.terminate;
  Worker.prototype.terminate = function () {
    workers.delete(this);
    terminate.call(this);
  };
  const pop = GPUDevice.prototype.popErrorScope;
  let failsNextAllocation = false;
  GPUDevice.prototype.popErrorScope = function () {
    const fails = failsNextAllocation;
    failsNextAllocation = false;
    return pop.call(this).then((error) => (fails ? new GPUOutOfMemoryError('injected') : error));
  };

  let seed = 7;
  const random = (count) => {
    seed = (seed * 48271) % 2147483647;
    return seed % count;
  };
  const style = document.querySelector('canvas').style;
  let budget = 4;
  const open = async (url) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([await (await fetch(url)).blob()], 'scene.glb'));
    dispatchEvent(new DragEvent('drop', { dataTransfer: transfer }));
  };
  const badHost = async () => {
    const device = gpuSpy.devices.at(-1);
    const other = new mipstream.TextureStreamer(device, { mode: 'distance' });
    other.addTexture(mipstream.fileSource(scenes[0].replace('scene.glb', 'b.png')));
    other.update(0.1, { position: [Number.NaN, 0, 0], direction: [0, 0, 0], fovY: 1, width: 0, height: 0 });
    other.destroy();
  };
  const events = {
    'scene swap, with loads and readbacks under way': () => open(scenes[random(scenes.length)]),
    'budget change': () => {
      budget = [0.05, 0.5, 2, 8][random(4)];
      demo.command(`Budget ${budget}`);
    },
    'device loss': () => gpuSpy.devices.at(-1).destroy(),
    'out of memory': () => {
      failsNextAllocation = true;
    },
    'worker death': () => [...workers].at(-1)?.terminate(),
    'an hour hidden': () => demo.step(3600),
    resize: () => Object.assign(style, { width: `${[0, 31, 64][random(3)]}px` }),
    'a second streamer, with a NaN camera': badHost,
  };
  const names = Object.keys(events);
  const result = { overBudgetFrames: 0, injected: Object.fromEntries(names.map((name) => [name, 0])) };
  let frame = 0;

  window.soak = {
    result,
    async run(frames) {
      for (const end = frame + frames; frame < end; frame++) {
        const ceiling = budget;
        if (frame % 12 === 0) {
          const name = names[(frame / 12) % names.length];
          result.injected[name]++;
          await events[name]();
        }
        const [x, z] = [3 * Math.sin(frame / 40), -0.4 + 0.5 * Math.cos(frame / 23)];
        demo.setCamera({ position: [x, 0, z], target: [x, 0, -1], fovY: 90 });
        await demo.step(1 / 30);
        // Only the frame in which the budget drops may start above it.
        result.overBudgetFrames += Number(
          gpuSpy.bytes > budget * 2 ** 20 || gpuSpy.peak > Math.max(budget, ceiling) * 2 ** 20,
        );
        gpuSpy.peak = gpuSpy.bytes;
      }
    },
    /** The same scene, view and budget, from cold. */
    async rest() {
      failsNextAllocation = false;
      style.width = '64px';
      budget = 4;
      demo.command('Budget 4');
      await demo.settle();
      const old = [...gpuSpy.live.keys()];
      await open(scenes[0]);
      while (old.some((texture) => gpuSpy.live.has(texture))) await new Promise(requestAnimationFrame);
      demo.setCamera({ position: [0, 0, -0.5], target: [0, 0, -1], fovY: 90 });
      demo.command('ForceMip 2');
      await demo.settle();
      const { bytes } = gpuSpy;
      demo.command('ForceMip off');
      gpuSpy.devices.splice(0, gpuSpy.devices.length - 1);
      gpuSpy.peak = bytes;
      return bytes;
    },
  };
}

/** The bytes of all objects, arrays, closures and strings in a heap snapshot, which collects the garbage first. */
async function liveDataBytes(session) {
  const chunks = [];
  const collect = ({ chunk }) => chunks.push(chunk);
  session.on('HeapProfiler.addHeapSnapshotChunk', collect);
  await session.send('HeapProfiler.takeHeapSnapshot');
  session.off('HeapProfiler.addHeapSnapshotChunk', collect);
  const { nodes, snapshot } = JSON.parse(chunks.join(''));
  const { node_fields: fields, node_types: types } = snapshot.meta;
  let bytes = 0;
  for (let at = 0; at < nodes.length; at += fields.length) {
    if (!ENGINE_NODES.includes(types[0][nodes[at]])) bytes += nodes[at + fields.indexOf('self_size')];
  }
  return bytes;
}

/** Runs the demo on a small canvas for this many frames, with an event every twelfth. `gpu` is as from `useBrowser`. */
export async function soak(gpu, frames, onProgress = () => {}) {
  const images = {
    'a.ktx2': greyLevels(512),
    'b.png': await imageOf(512, 512, gradientAt).png().toBuffer(),
    'c.ktx2': await basisFile(256, 256, { isUASTC: true }),
  };
  const names = Object.keys(images);
  const scenes = [3, 2].map((count) => {
    const squares = names
      .slice(0, count)
      .map((baseColor, index) => ({ baseColor, pixels: 250, uvScale: 1 / 8, at: [256 * index - 256, 0] }));
    return `${gpu.serve({ ...images, ...squaresScene(squares, images, { embedImages: true }) })}/scene.glb`;
  });
  const demo = await gpu.demo(
    { scene: scenes[0], gui: 1, budget: 4, view: 'albedo', tab: 'none' },
    { width: 64, height: 64 },
  );
  await demo.ready();
  await demo.page.addStyleTag({ content: 'body > :not(canvas) { display: none !important }' });
  const libraryScript = /src="\.\.\/\.\.([^"]+)"/.exec(
    await (await fetch(`${gpu.server.url}/test/support/library.html`)).text(),
  )[1];
  await demo.page.addScriptTag({ url: libraryScript, type: 'module' });
  await demo.run(installSoak, scenes);

  const session = await demo.page.createCDPSession();
  const measure = async () => {
    const gpuBytes = await demo.run(() => window.soak.rest());
    await session.send('Runtime.discardConsoleEntries');
    return { gpuBytes, heap: await liveDataBytes(session) };
  };
  const run = (count) => demo.run((length) => window.soak.run(length), count);
  await run(WARM_UP_FRAMES);
  const before = await measure();
  for (let done = 0; done < frames; done += 500) {
    await run(Math.min(500, frames - done));
    onProgress(done / frames);
  }
  const after = await measure();
  const heap = {
    heapBeforeBytes: before.heap,
    heapGrowthBytes: after.heap - before.heap,
    heapToleranceBytes: HEAP_TOLERANCE_BYTES,
  };
  return {
    ...(await demo.run(() => window.soak.result)),
    gpuBytesBefore: before.gpuBytes,
    gpuBytesAfter: after.gpuBytes,
    ...heap,
  };
}
