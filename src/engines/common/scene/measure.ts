import { type MeshMetrics, uvDensity } from 'mipstream';
import type { Geometry } from './scene-reader.ts';

/** A geometry that keeps changing is measured at this many vertices for each look at it. Feedback makes up for the delay. */
const VERTICES_PER_LOOK = 20_000;

interface Measure {
  readonly metrics: MeshMetrics;
  readonly version: number;
  /** The looks that have found it changed since. */
  lateLooks: number;
}

const known = new WeakMap<object, Measure>();

/** The answer's `version` is not the geometry's while it is outdated. */
export function measure(geometry: Geometry): Measure {
  const { source, version, vertexCount } = geometry;
  const last = known.get(source);
  if (last && (Object.is(last.version, version) || ++last.lateLooks * VERTICES_PER_LOOK < vertexCount)) return last;
  const { positions, uvs, indices, corners = [] } = geometry.read();
  const [min, max] = [0, 1].map(() => [0, 1, 2].map((axis) => positions[axis] ?? 0));
  // The engine's own box may make room for morphs, but no edit updates it.
  for (const points of last ? [positions] : [positions, corners]) {
    for (let at = 0; at < points.length; at++) {
      min[at % 3] = Math.min(min[at % 3], points[at]);
      max[at % 3] = Math.max(max[at % 3], points[at]);
    }
  }
  const uvDensities = uvs.map((set) => uvDensity(positions, set, indices?.length ? indices : undefined));
  const result = { metrics: { min, max, uvDensities }, version, lateLooks: 0 };
  known.set(source, result);
  return result;
}
