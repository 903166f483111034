// Instances wander over a field with a twentieth as many textures, a fifth of them seen, in about half the budget that
// they want. `update` and `readFeedback` are timed against a bare loop of distances and minima, in means of 20 frames.
import { meanOf, type Spread, spreadOf } from '../spread.ts';
import { Crowd, INSTANCES_PER_TEXTURE } from './crowd.ts';

/** Untimed, while the engine compiles and the feedback's jitter goes round. */
const WARM_UP_FRAMES = 130;
/** Times are means over this many frames, which takes in the budget's plans and evens out a coarse timer. */
const BATCH_FRAMES = 20;

const PARTS = ['bare', 'moves', 'update', 'withWorker'] as const;
type Part = (typeof PARTS)[number];

export interface CpuCost {
  instances: number;
  textures: number;
  /** Main-thread time per frame. `moves` is the host's calls to `moveBy`; `withWorker` is the update with that option. */
  milliseconds: Record<Part, Spread>;
  /** Of `update` to `bare`, batch by batch. */
  ratio: Spread;
  /** The 99th percentile of single updates. */
  slowUpdateMilliseconds: number;
  reallocationsPerFrame: number;
  /** Whether the worker shared the instances, or got copies. */
  sharedMemory: boolean;
  /** JavaScript heap and array buffers. Only the command measures it. */
  heapBytes?: number;
}

/** The least that any estimator does: the distance to each point, and the minimum for each material. */
function bareLoop({ positions, materialIds, view }: Crowd, minima: Float32Array): void {
  const x = view.position[0];
  const y = view.position[1];
  const z = view.position[2];
  minima.fill(Number.POSITIVE_INFINITY);
  for (let index = 0, at = 0; index < materialIds.length; index++, at += 3) {
    const dx = positions[at] - x;
    const dy = positions[at + 1] - y;
    const dz = positions[at + 2] - z;
    const distance = Math.sqrt(dx * dx + dy * dy + dz * dz);
    if (distance < minima[materialIds[index]]) minima[materialIds[index]] = distance;
  }
}

/** The camera and every instance move in every frame. */
export async function measureCpuCost(device: GPUDevice, instances: number, frames: number): Promise<CpuCost> {
  const textures = instances / INSTANCES_PER_TEXTURE;
  const [crowd, helped] = [new Crowd(device, instances), new Crowd(device, instances, true)];
  const minima = new Float32Array(textures);
  const times: Record<Part, number[]> = { bare: [], moves: [], update: [], withWorker: [] };
  const time = (part: Part, action: () => void): void => {
    const start = performance.now();
    action();
    times[part].push(performance.now() - start);
  };
  const reallocations = (): number => {
    const { grown, shrunk } = crowd.streamer.statistics().reallocations;
    return grown + shrunk;
  };
  await crowd.settle();
  await helped.settle();

  const reallocationsBefore = reallocations();
  for (let frame = 0; frame < WARM_UP_FRAMES + frames; frame++) {
    helped.moveCamera();
    helped.moveInstances();
    time('withWorker', () => helped.update());
    await helped.finishFrame();
    // Like the update after the moves, the bare loop is timed just after its arrays were last read.
    bareLoop(crowd, minima);
    crowd.moveCamera();
    time('bare', () => bareLoop(crowd, minima));
    time('moves', () => crowd.moveInstances());
    time('update', () => crowd.update());
    await crowd.finishFrame();
  }
  const reallocationsPerFrame = (reallocations() - reallocationsBefore) / (WARM_UP_FRAMES + frames);
  crowd.destroy();
  helped.destroy();

  const batches = (part: Part): number[] =>
    Array.from({ length: Math.floor(frames / BATCH_FRAMES) }, (_, batch) =>
      meanOf(times[part].slice(WARM_UP_FRAMES + batch * BATCH_FRAMES).slice(0, BATCH_FRAMES)),
    );
  const bare = batches('bare');
  return {
    instances,
    textures,
    milliseconds: Object.fromEntries(PARTS.map((part) => [part, spreadOf(batches(part))])) as Record<Part, Spread>,
    ratio: spreadOf(batches('update').map((update, batch) => update / bare[batch])),
    slowUpdateMilliseconds: spreadOf(times.update.slice(WARM_UP_FRAMES)).p99,
    reallocationsPerFrame,
    sharedMemory: crossOriginIsolated,
  };
}
