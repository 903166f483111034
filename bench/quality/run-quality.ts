import type { Form, ScenePlan } from '../plan.ts';
import type { Reference } from '../replay/reference.ts';
import { Rig } from '../rig.ts';
import { type App, measureQuality, type QualityContest, type QualityRig, type QualityRun } from './contest.ts';

export type KeepPicture = (title: string, pixels: Uint8Array) => void;

interface QualityPart extends Pick<QualityContest, 'views' | 'onProgress'> {
  reference: Reference;
  plan: ScenePlan;
  form: Form;
  /** Budgets, in MiB. */
  tight: number;
  ample: number;
  keepPicture: KeepPicture;
}

/** Holds the contest in each app that the plan asks for. It keeps the pictures of one small budget, and of the ample one. */
export async function runQuality(part: QualityPart): Promise<QualityRun[]> {
  const { plan, form, views, tight, ample, keepPicture, onProgress } = part;
  const budgets = [...form.smallBudgets.map((share) => share * tight), ample];
  const runs: QualityRun[] = [];
  for (const app of appsFor(part)) {
    const onPicture: QualityContest['onPicture'] = (pixels, view, run) => {
      if (run && run.budget !== tight / 8 && run.budget !== ample) return;
      const what = run ? `${run.contestant} ${run.budget} MiB` : 'every level';
      keepPicture(`${plan.name} ${app.name} ${view} ${what}`, pixels);
    };
    runs.push(...(await measureQuality(app, { views, budgets, width: form.width, onProgress, onPicture })));
  }
  return runs;
}

function appsFor({ reference, plan, form }: QualityPart): App[] {
  const { device, posed } = reference.rig;
  const demo: App = {
    name: 'the demo',
    open: async (options) => new Rig(device, posed, form, options),
    sharpPicture(camera) {
      reference.pose(camera);
      return reference.picture();
    },
  };
  const three: App = {
    name: 'three.js',
    open: async (options) =>
      (await (await import('./three-rig.ts')).ThreeRig.open(plan.scene, form, options)) as QualityRig,
  };
  return [...(plan.parts.includes('quality') ? [demo] : []), ...(plan.parts.includes('three') ? [three] : [])];
}
