import type { MeshMetrics } from 'mipstream';

export function boundsOf(positions: ArrayLike<number>): Pick<MeshMetrics, 'min' | 'max'> {
  const [min, max] = [0, 1].map(() => [0, 1, 2].map((axis) => positions[axis] ?? 0));
  for (let at = 3; at < positions.length; at++) {
    min[at % 3] = Math.min(min[at % 3], positions[at]);
    max[at % 3] = Math.max(max[at % 3], positions[at]);
  }
  return { min, max };
}
