import type { DemandProvider, MaterialFactors, MeshInstances, Viewpoint } from 'mipstream';
import type { SceneView } from '../../../tap/views/view.ts';
import type { SceneViews } from '../../../tap/views/views.ts';
import type { Scans } from './scans.ts';
import type { SceneTracker } from './scene-tracker.ts';

/** Fewer are measured faster than their results are kept. */
const MANY_INSTANCES = 2000;

/** A view's last estimate. Its results are kept once it has stood for a frame, so a scene at rest is not measured. */
interface Estimate {
  tracker: SceneTracker;
  inputs: number[];
  results?: { set: number; id: number; factor: number }[];
}

/** Shows the estimator, for each view, only the meshes of that view's scene. */
export class SceneProvider implements DemandProvider {
  readonly dynamic = true;
  private readonly estimates = new WeakMap<SceneView, Estimate>();

  constructor(
    private readonly views: SceneViews,
    private readonly scans: Pick<Scans, 'trackers' | 'trackerOf'>,
  ) {}

  get count(): number {
    return this.sum((instances) => instances.count);
  }

  countUsing(materialId: number): number {
    return this.sum((instances) => instances.countUsing(materialId));
  }

  estimate(viewpoint: Viewpoint, factors: MaterialFactors): void {
    if (viewpoint.viewId === undefined) {
      for (const { instances } of this.scans.trackers) instances.estimate(viewpoint, factors);
      return;
    }
    const view = this.viewAt(viewpoint);
    const tracker = view && this.scans.trackerOf(view.scene);
    if (!view || !tracker) return;
    if (tracker.instances.count < MANY_INSTANCES) {
      tracker.instances.estimate(viewpoint, factors);
      return;
    }
    const { x, y, z, pixelSize } = viewpoint;
    const inputs = [x, y, z, pixelSize, tracker.version];
    const last = this.estimates.get(view);
    if (last?.tracker !== tracker || inputs.some((value, at) => value !== last.inputs[at])) {
      this.estimates.set(view, { tracker, inputs });
      tracker.instances.estimate(viewpoint, factors);
      return;
    }
    last.results ??= resultsOf(tracker.instances, viewpoint, factors);
    for (const { set, id, factor } of last.results) factors[set][id] = Math.min(factors[set][id], factor);
  }

  estimateWithin(viewpoint: Viewpoint, planes: Float64Array, factors: MaterialFactors): void {
    const view = this.viewAt(viewpoint);
    if (view) this.scans.trackerOf(view.scene)?.instances.estimateWithin(viewpoint, planes, factors);
  }

  /** A shadow map samples only cut-outs, which the estimator cannot tell from the rest. */
  private viewAt({ viewId }: Viewpoint): SceneView | undefined {
    return this.views.live.find(({ id, isShadow }) => id === viewId && !isShadow);
  }

  private sum(count: (instances: MeshInstances) => number): number {
    return this.scans.trackers.reduce((total, { instances }) => total + count(instances), 0);
  }
}

/** Apart from what other providers have said. */
function resultsOf(instances: MeshInstances, viewpoint: Viewpoint, like: MaterialFactors) {
  const factors = like.map(({ length }) => new Float32Array(length).fill(Number.POSITIVE_INFINITY));
  instances.estimate(viewpoint, factors);
  const results = [];
  for (const [set, values] of factors.entries())
    for (let id = 0; id < values.length; id++)
      if (values[id] < Number.POSITIVE_INFINITY) results.push({ set, id, factor: values[id] });
  return results;
}
