import { estimateBoxes, type InstanceBoxes } from '../demand/instance-boxes.ts';
import type { Viewpoint } from '../demand/view.ts';
import { serve } from './serve.ts';

export interface NearestJob {
  /** Left out where they are as in the last job. */
  boxes?: InstanceBoxes;
  end: number;
  materials: number;
  viewpoint: Viewpoint;
}

let held: InstanceBoxes | undefined;

/** The instances that give some material its factor. Undefined from a new worker that has not been sent the boxes. */
function findNearest({ boxes = held, end, materials, viewpoint }: NearestJob): Int32Array | undefined {
  held = boxes;
  if (!boxes) return undefined;
  const factors = [0, 1].map(() => new Float32Array(materials).fill(Number.POSITIVE_INFINITY));
  const nearest = new Int32Array(2 * materials).fill(-1);
  estimateBoxes(boxes, 0, end, viewpoint, factors, nearest);
  // In order, so that the main thread reads its memory forwards.
  return nearest.filter((handle, at) => handle >= 0 && handle !== nearest[at - 1]).sort();
}

serve(findNearest);
