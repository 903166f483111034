import type { Sphere } from './bounds.ts';

export interface Camera {
  position: number[];
  target: number[];
  /** Vertical, in degrees. */
  fovY: number;
}

export interface CameraKey extends Camera {
  /** Seconds from the start of the path. */
  time: number;
  /** The camera jumps here instead of travelling. */
  cut?: boolean;
}

/** Keys in order of time. */
export type CameraPath = readonly CameraKey[];

const FRAMING_FOV = 45;
const ORBIT_SECONDS = 24;
const ORBIT_KEYS = 24;

export function durationOf(path: CameraPath): number {
  return path[path.length - 1].time;
}

/** The camera at `time`, on a Catmull-Rom curve through the keys. */
export function cameraAt(path: CameraPath, time: number): Camera {
  const index = Math.max(
    0,
    path.findLastIndex((key) => key.time <= time),
  );
  const from = path[index];
  const to = index + 1 < path.length && !path[index + 1].cut ? path[index + 1] : from;
  const before = index > 0 && !from.cut ? path[index - 1] : from;
  const after = to !== from && index + 2 < path.length && !path[index + 2].cut ? path[index + 2] : to;
  const span = to.time - from.time;
  const t = span > 0 ? Math.max(0, time - from.time) / span : 0;
  const curve = (read: (key: Camera) => number): number => {
    if (t === 0) return read(from);
    const slopeFrom = ((read(to) - read(before)) * span) / (to.time - before.time);
    const slopeTo = ((read(after) - read(from)) * span) / (after.time - from.time);
    const rise = read(to) - read(from);
    return (
      read(from) + t * (slopeFrom + t * (3 * rise - 2 * slopeFrom - slopeTo + t * (slopeFrom + slopeTo - 2 * rise)))
    );
  };
  return {
    position: [0, 1, 2].map((axis) => curve((key) => key.position[axis])),
    target: [0, 1, 2].map((axis) => curve((key) => key.target[axis])),
    fovY: curve((key) => key.fovY),
  };
}

/** A view of the whole sphere from the front and a little above, turned by `angle` radians about the vertical. */
export function framing({ center, radius }: Sphere, angle = 0.35): Camera {
  const distance = (1.02 * radius) / Math.sin((FRAMING_FOV * Math.PI) / 360);
  const direction = [0.96 * Math.sin(angle), 0.28, 0.96 * Math.cos(angle)];
  return {
    position: center.map((value, axis) => value + distance * direction[axis]),
    target: center,
    fovY: FRAMING_FOV,
  };
}

export function orbitPath(sphere: Sphere): CameraPath {
  return Array.from({ length: ORBIT_KEYS + 1 }, (_, key) => ({
    ...framing(sphere, 0.35 + (2 * Math.PI * key) / ORBIT_KEYS),
    time: (ORBIT_SECONDS * key) / ORBIT_KEYS,
  }));
}
