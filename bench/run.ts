import type { Course, PathName } from '../scenes/benchmark-courses.ts';
import type { GpuDevice } from '../src/demo/render/connect-gpu.ts';
import { openScene } from '../src/demo/scene/open-scene.ts';
import { PosedScene } from '../src/demo/scene/posed-scene.ts';
import { MIB } from '../src/model/bytes.ts';
import { courseOf } from './course.ts';
import { measureCpuCost } from './live/cpu-cost.ts';
import { measureFrameTimes } from './live/frame-time.ts';
import { walkForReal } from './live/real-walk.ts';
import { tour } from './live/tour.ts';
import { budgetsFor, type Form, type ScenePlan } from './plan.ts';
import { type KeepPicture, runQuality } from './quality/run-quality.ts';
import { Contests } from './replay/contests.ts';
import { type Film, recordFilm } from './replay/film.ts';
import { type Recording, Reference } from './replay/reference.ts';
import type { Results, SceneResults } from './results.ts';
import { Rig } from './rig.ts';
import { meanBy } from './spread.ts';

type Progress = (step: string) => void;

/** Everything that can be measured from inside a page. */
export async function runBenchmark(
  { device, adapterName }: GpuDevice,
  form: Form,
  plans: readonly ScenePlan[],
  keepPicture: KeepPicture,
  onProgress: Progress,
): Promise<Results> {
  const results: Results = {
    format: 'mipstream-benchmark',
    version: 1,
    adapter: adapterName,
    browser: navigator.userAgent,
    cores: navigator.hardwareConcurrency,
    form,
    scenes: [],
    cpu: [],
  };
  device.pushErrorScope('validation');
  for (const instances of form.instanceCounts) {
    onProgress(`CPU cost of ${instances.toLocaleString('en')} instances`);
    results.cpu.push(await measureCpuCost(device, instances, form.crowdFrames));
  }
  const recordings = new Map<string, Recording>();
  for (const plan of plans) {
    const key = plan.course ?? plan.scene;
    const recording = recordings.get(key) ?? new Map();
    recordings.set(key, recording);
    results.scenes.push(
      await runScene(device, form, plan, recording, keepPicture, (step) => onProgress(`${plan.name}: ${step}`)),
    );
  }
  const error = await device.popErrorScope();
  if (error) throw new Error(`The figures are void, because WebGPU refused a call: ${error.message}`);
  return results;
}

/** This and the next are for the ablation. Destroy the device afterwards. */
export async function filmScene(device: GPUDevice, form: Form, plan: ScenePlan, onProgress: Progress): Promise<Film> {
  const { reference, course } = await openReference(device, form, plan, new Map());
  return recordFilm(reference, course, (step) => onProgress(`${plan.name}: filming ${step}`));
}

export async function walkScene(device: GPUDevice, form: Form, plan: ScenePlan, path: PathName, budget: number) {
  const { reference, course } = await openReference(device, form, plan, new Map());
  return walkForReal(reference, form, course.paths[path] ?? [], budget);
}

async function openReference(
  device: GPUDevice,
  form: Form,
  plan: ScenePlan,
  recording: Recording,
): Promise<{ reference: Reference; course: Course }> {
  const scene = await openScene(plan.scene);
  const course = courseOf(plan, new PosedScene(scene));
  course.addMotion?.(scene);
  return {
    course,
    reference: await Reference.open(device, new PosedScene(scene), form, course.paths.walk[0], recording),
  };
}

async function runScene(
  device: GPUDevice,
  form: Form,
  plan: ScenePlan,
  recording: Recording,
  keepPicture: KeepPicture,
  onProgress: Progress,
): Promise<SceneResults> {
  onProgress('opening');
  const { reference, course } = await openReference(device, form, plan, recording);
  const views = [];
  for (const [name, camera] of Object.entries(course.views)) {
    reference.pose(camera);
    views.push({ name, camera, limit: await reference.limit() });
  }
  const budgets = budgetsFor(plan, form, meanBy(views, 'limit'));
  const [, starved, tight, roomy, ample] = budgets;
  const results: SceneResults = {
    name: plan.name,
    budgets: { starved, tight, roomy, ample },
    full: reference.rig.streamer.statistics().fullBytes / MIB,
    views: [],
    paths: [],
    teleports: [],
    tours: [],
  };
  try {
    if (plan.parts.includes('quality') || plan.parts.includes('three'))
      results.quality = await runQuality({ reference, plan, form, views, tight, ample, keepPicture, onProgress });
    if (plan.parts.includes('live') || plan.parts.includes('timing'))
      await runLive(reference, course, plan, form, results, onProgress);
    if (plan.parts.includes('replay')) await runReplays(reference, course, budgets, form, results, onProgress);
  } finally {
    reference.destroy();
  }
  return results;
}

async function runLive(
  reference: Reference,
  course: Course,
  plan: ScenePlan,
  form: Form,
  results: SceneResults,
  onProgress: Progress,
): Promise<void> {
  const { device, posed } = reference.rig;
  const { starved, roomy } = results.budgets;
  const rig = new Rig(device, posed, form, {});
  try {
    for (const budget of plan.parts.includes('live') ? [starved, roomy] : []) {
      onProgress(`a live tour in ${budget} MiB`);
      results.tours.push(await tour(rig, reference, course.views, budget));
    }
    if (!plan.parts.includes('timing')) return;
    onProgress('frame times');
    rig.streamer.configure({ budgetBytes: roomy * MIB });
    results.frameTimes = await measureFrameTimes(rig, reference.rig, course.paths.walk, form.timedFrames);
  } finally {
    rig.destroy();
  }
}

async function runReplays(
  reference: Reference,
  course: Course,
  budgets: number[],
  form: Form,
  results: SceneResults,
  onProgress: Progress,
): Promise<void> {
  const { starved, tight, roomy } = results.budgets;
  const contests = new Contests(reference, course, budgets, form);
  for (const { anisotropy, paths } of form.passes) {
    reference.rig.streamed.setAnisotropy(anisotropy);
    onProgress(`settled views, anisotropy ${anisotropy}`);
    for (const view of Object.keys(course.views)) results.views.push(...(await contests.view(view, starved)));
    results.teleports.push(...(await contests.teleports(roomy)));
    for (const path of paths) {
      onProgress(`${path}, anisotropy ${anisotropy}`);
      results.paths.push(...(await contests.path(path, tight)));
    }
  }
}
