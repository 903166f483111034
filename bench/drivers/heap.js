// What only the debugging protocol can tell of a crowd: its memory, and what its settled frames allocate.
// The second is a heap profile of 500 settled frames, less that of a function that makes only the WebGPU calls.
import { sumOf } from '../spread.ts';

const PROFILED_FRAMES = 500;
/** Until the engine has optimised a function, it boxes the numbers that the function works with. */
const WARM_UP_FRAMES = 3000;

async function liveBytes(session) {
  await session.send('HeapProfiler.collectGarbage');
  const { usedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
  return usedSize + backingStorageSize;
}

/** Runs `measure` while `window.crowd` is a settled crowd, and gives it the heap's growth. */
async function withCrowd(page, instances, measure) {
  await page.reload();
  const session = await page.createCDPSession();
  const before = await liveBytes(session);
  await page.evaluate(async (count) => {
    window.crowd = new bench.Crowd((await bench.requestGpu()).device, count);
    await crowd.settle();
  }, instances);
  const result = await measure(session, (await liveBytes(session)) - before);
  await page.evaluate(() => crowd.destroy());
  return result;
}

export function crowdHeapBytes(page, instances) {
  return withCrowd(page, instances, (_session, bytes) => bytes);
}

/** Bytes per frame under the function `root`, by the function that allocated them. */
async function profile(page, session, root, runFrames) {
  await page.evaluate(runFrames, WARM_UP_FRAMES);
  await session.send('HeapProfiler.startSampling', {
    samplingInterval: 1,
    includeObjectsCollectedByMajorGC: true,
    includeObjectsCollectedByMinorGC: true,
  });
  await page.evaluate(runFrames, PROFILED_FRAMES);
  const { head } = (await session.send('HeapProfiler.stopSampling')).profile;
  const byFunction = {};
  const visit = ({ callFrame: { functionName }, selfSize, children }, isInside) => {
    const counts = isInside || functionName === root;
    if (counts && selfSize > 0) byFunction[functionName] = (byFunction[functionName] ?? 0) + selfSize / PROFILED_FRAMES;
    for (const child of children) visit(child, counts);
  };
  visit(head, false);
  return byFunction;
}

async function streamerFrames(frames) {
  window.measuredFrame ??= function measuredFrame() {
    crowd.update();
  };
  for (let frame = 0; frame < frames; frame++) {
    // As a callback it cannot be inlined into this function, and so vanish from the profile.
    await crowd.device.queue.onSubmittedWorkDone().then(measuredFrame);
  }
}

/** The WebGPU calls of one reduce and readback, and the view and the callback without which nothing can be read. */
async function webGpuFrames(frames) {
  const { device } = crowd;
  const buffer = device.createBuffer({ size: 256, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
  const commands = [];
  const ignore = () => {};
  window.controlFrame ??= function controlFrame() {
    const { queue, staging, list } = control;
    if (staging.mapState === 'mapped') {
      control.tallies = new Uint32Array(staging.getMappedRange());
      staging.unmap();
    }
    const encoder = device.createCommandEncoder();
    encoder.beginComputePass().end();
    list[0] = encoder.finish();
    queue.submit(list);
    control.mapping = staging.mapAsync(GPUMapMode.READ).then(ignore, ignore);
  };
  window.control = { queue: device.queue, staging: buffer, list: commands, tallies: null, mapping: Promise.resolve() };
  for (let frame = 0; frame < frames; frame++) await control.mapping.then(controlFrame);
}

export function measureAllocations(page, instances) {
  return withCrowd(page, instances, async (session) => {
    const total = (bytes) => sumOf(Object.values(bytes));
    const byFunction = await profile(page, session, 'measuredFrame', streamerFrames);
    const webGpuBytes = total(await profile(page, session, 'controlFrame', webGpuFrames));
    return { frames: PROFILED_FRAMES, byFunction, webGpuBytes, streamerBytes: total(byFunction) - webGpuBytes };
  });
}
