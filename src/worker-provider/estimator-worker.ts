import { estimateAll, type InstanceBoxes } from '../policy/demand/instance-boxes.ts';
import type { Viewpoint } from '../policy/demand/view.ts';
import { serve } from '../threads/serve.ts';

export interface NearestJob {
  /** Left out where they are as in the last job. */
  boxes?: InstanceBoxes;
  viewpoint: Viewpoint;
}

let held: InstanceBoxes | undefined;

/** Undefined from a new worker that has not been sent the boxes. */
function findNearest({ boxes = held, viewpoint }: NearestJob): Int32Array | undefined {
  held = boxes;
  if (!boxes) return undefined;
  const factors = [0, 1].map(() => new Float32Array(boxes.nearest.length / 2).fill(Number.POSITIVE_INFINITY));
  estimateAll(boxes, viewpoint, factors);
  return boxes.nearest;
}

serve(findNearest);
