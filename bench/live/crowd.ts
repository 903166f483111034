import { FEEDBACK_FORMAT, MeshInstances, type TextureSource, TextureStreamer } from 'mipstream';
import { WorkerMeshInstances } from 'mipstream/worker';
import { mat4 } from 'wgpu-matrix';
import shader from '../../shaders/feedback.wgsl';
import { finishWork, nextTask } from '../../src/demo/render/waiting.ts';

export const INSTANCES_PER_TEXTURE = 20;
const TEXTURE_SIZE = 1024;
/** About half of what is wanted, so that the fit and the eviction have work to do. */
const BUDGET_BYTES_PER_TEXTURE = 14_000;
/** Feedback sees one texture in this many. */
const SEEN_EVERY = 5;
// In metres and seconds.
const FIELD_SIZE = 400;
const TOP_SPEED = 2;
const CAMERA_SPEED = 3;
const STEP_SECONDS = 1 / 60;
const [WIDTH, HEIGHT] = [1280, 720];
const CUBE = { min: [-1, -1, -1], max: [1, 1, 1], uvDensities: [0.25] };

const texels = new Uint8Array(TEXTURE_SIZE ** 2);
const blankSource = (): TextureSource => ({
  name: 'blank',
  open: () => ({ width: TEXTURE_SIZE, height: TEXTURE_SIZE, format: 'r8unorm' }),
  load: (first, end) =>
    Array.from({ length: end - first }, (_, at) => texels.subarray(0, texels.length >> (2 * (first + at)))),
});

/** Instances that wander over a field, in a real streamer. Nothing is drawn: the feedback target is filled in once. */
export class Crowd {
  readonly streamer: TextureStreamer;
  /** Three numbers for each instance, where it starts. */
  readonly positions: Float32Array;
  readonly materialIds: Int32Array;
  readonly view = { position: [0, 2, 0], direction: [1, 0, 0], fovY: 1, width: WIDTH, height: HEIGHT };
  private readonly steps: Float32Array;
  private readonly instances: MeshInstances;
  private readonly target: GPUTexture;

  constructor(
    readonly device: GPUDevice,
    readonly count: number,
    inWorker = false,
  ) {
    const textures = count / INSTANCES_PER_TEXTURE;
    const budgetBytes = textures * BUDGET_BYTES_PER_TEXTURE;
    this.streamer = new TextureStreamer(device, { budgetBytes, maxTextures: textures, maxMaterials: textures });
    this.instances = new (inWorker ? WorkerMeshInstances : MeshInstances)({ dynamic: true });
    const materials = Array.from({ length: textures }, () =>
      this.streamer.addMaterial({ slots: [{ texture: this.streamer.addTexture(blankSource()) }] }),
    );
    const random = seededRandom();
    const across = (size: number, at: number): number => (at % 3 === 1 ? 0 : size * (random() - 0.5));
    this.positions = Float32Array.from({ length: 3 * count }, (_, at) => across(FIELD_SIZE, at));
    this.steps = Float32Array.from({ length: 3 * count }, (_, at) => across(2 * TOP_SPEED * STEP_SECONDS, at));
    this.materialIds = Int32Array.from({ length: count }, () => Math.floor(random() * textures));
    const transform = mat4.identity();
    for (const [index, id] of this.materialIds.entries())
      this.instances.add(CUBE, materials[id], mat4.translation(this.positions.subarray(3 * index), transform));
    this.streamer.addProvider(this.instances);
    this.target = createFeedback(device, Math.ceil(textures / SEEN_EVERY), random);
  }

  moveCamera(): void {
    this.view.position[0] += CAMERA_SPEED * STEP_SECONDS;
  }

  moveInstances(): void {
    const { instances, steps, count } = this;
    for (let handle = 0; handle < count; handle++)
      instances.moveBy(handle, steps[3 * handle], steps[3 * handle + 1], steps[3 * handle + 2]);
  }

  /** All that the streamer does in a frame. */
  update(): void {
    this.streamer.update(STEP_SECONDS, this.view);
    this.streamer.readFeedback(this.target);
  }

  async finishFrame(): Promise<void> {
    await finishWork(this.device);
    await nextTask();
  }

  async settle(): Promise<void> {
    const { fadeRate } = this.streamer.settings;
    this.streamer.configure({ fadeRate: 0 });
    do {
      this.update();
      await this.finishFrame();
    } while (!this.streamer.isSettled);
    this.streamer.configure({ fadeRate });
  }

  destroy(): void {
    this.streamer.destroy();
    this.target.destroy();
  }
}

function seededRandom(): () => number {
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** A run of pixels for each seen material, at an LOD from 1.5 to 4.5. */
function createFeedback(device: GPUDevice, seen: number, random: () => number): GPUTexture {
  const { MIPSTREAM_MIN_LOD, MIPSTREAM_LOD_STEPS } = shader.constants;
  const codes = Array.from(
    { length: seen },
    () => 255 - Math.floor((1.5 + 3 * random() - MIPSTREAM_MIN_LOD) * MIPSTREAM_LOD_STEPS),
  );
  const reports = new Uint32Array(2 * WIDTH * HEIGHT);
  for (let pixel = 0; pixel < WIDTH * HEIGHT; pixel++) {
    const index = Math.floor((pixel * seen) / (WIDTH * HEIGHT));
    reports[2 * pixel] = codes[index];
    reports[2 * pixel + 1] = (index * SEEN_EVERY) << 16;
  }
  const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
  const texture = device.createTexture({ size: [WIDTH, HEIGHT], format: FEEDBACK_FORMAT, usage });
  device.queue.writeTexture({ texture }, reports, { bytesPerRow: 8 * WIDTH }, [WIDTH, HEIGHT]);
  return texture;
}
