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

/** The file that the demo exports, and that `mipstream measure --path` reads. */
export function pathToJson(keys: CameraPath): string {
  return JSON.stringify({ format: 'mipstream-camera-path', version: 1, keys }, null, 1);
}

/** Throws, naming the cause, unless `json` is such a file. */
export function pathFromJson(json: unknown): CameraPath {
  const { version, keys } = (json ?? {}) as { version?: unknown; keys?: CameraKey[] };
  if (!Array.isArray(keys) || keys.length === 0)
    throw new Error('it is not a camera path: it needs "version": 1 and a list of "keys"');
  if (typeof version !== 'number')
    throw new Error(`its version is ${JSON.stringify(version) ?? 'missing'}, but must be the number 1, with no quotes`);
  if (version !== 1) throw new Error(`its version is ${version}; this mipstream reads camera paths of version 1`);
  for (const [index, key] of keys.entries()) {
    try {
      checkCamera(key ?? {});
      if (!Number.isFinite(key.time) || key.time < (keys[index - 1]?.time ?? 0))
        throw new Error('its time must be a number, and not before the last');
    } catch (error) {
      throw new Error(`key ${index + 1}: ${(error as Error).message}`);
    }
  }
  return keys;
}

/** Throws unless `camera` is one that can be drawn. */
export function checkCamera(camera: Camera): Camera {
  const { position, target, fovY } = camera;
  const isPoint = (point: ArrayLike<number>): boolean =>
    point?.length === 3 && Array.from(point).every(Number.isFinite);
  if (!isPoint(position) || !isPoint(target))
    throw new Error('a camera needs a position and a target of three numbers each');
  if (!(fovY > 0 && fovY < 180)) throw new Error(`a camera's fovY must be between 0 and 180 degrees, not ${fovY}`);
  if (position.every((value, axis) => value === target[axis]))
    throw new Error("a camera's target must differ from its position");
  return camera;
}
