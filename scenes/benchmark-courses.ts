import { mat4, vec3 } from 'wgpu-matrix';
import { boxOf, placeBox, sphereAround } from './bounds.ts';
import type { Camera, CameraKey, CameraPath } from './camera-path.ts';
import type { Scene } from './scene.ts';

export const PATH_NAMES = [
  'walk',
  'turns',
  'teleport',
  'zoom',
  'moving',
  'glances',
  'pan',
  'stroll',
  'sidestep',
  'browse',
  'survey',
  'wander',
] as const;
export type PathName = (typeof PATH_NAMES)[number];

/** Where the benchmark stands and goes in one scene. Objects move only on the path `moving`. Nothing is tuned on
 * `stroll`, `sidestep` or `wander`, so that they show how the look-ahead does on a path that it has never met. */
export interface Course {
  views: Record<string, Camera>;
  paths: Partial<Record<PathName, CameraPath>> & { walk: CameraPath };
  /** Gives a scene with no animation something that moves. */
  addMotion?(scene: Scene): void;
}

const TURN_SECONDS = 0.4;
const GLANCE_SECONDS = 0.4;
const TURN_KEYS = 4;
const KEYS_PER_HEADING = 8;

function camera(position: number[], target: number[], fovY = 60): Camera {
  return { position, target, fovY };
}

function walk(seconds: number, cameras: Camera[]): CameraPath {
  return cameras.map((key, index) => ({ ...key, time: (seconds * index) / (cameras.length - 1) }));
}

/** Flicks from each heading to the next, in degrees about the vertical, and rests on each for a moment. */
function turns(position: number[], headings: number[]): CameraPath {
  const keys: CameraKey[] = [];
  for (let turn = 0; turn + 1 < headings.length; turn++) {
    for (let step = 0; step <= TURN_KEYS; step++) {
      const angle = ((headings[turn] + ((headings[turn + 1] - headings[turn]) * step) / TURN_KEYS) * Math.PI) / 180;
      const target = [position[0] + Math.cos(angle), position[1] - 0.15, position[2] + Math.sin(angle)];
      const time = turn * (TURN_SECONDS + GLANCE_SECONDS) + (TURN_SECONDS * step) / TURN_KEYS;
      keys.push({ ...camera(position, target), time, cut: step === 0 });
    }
  }
  const last = keys[keys.length - 1];
  return [...keys, { ...last, time: last.time + GLANCE_SECONDS, cut: true }];
}

/** Goes straight from one place to another, while the head eases from each heading to the next. */
function lookAround(seconds: number, from: number[], to: number[], headings: number[]): CameraPath {
  const keys = KEYS_PER_HEADING * (headings.length - 1);
  return Array.from({ length: keys + 1 }, (_, key) => {
    const turn = Math.min(Math.floor(key / KEYS_PER_HEADING), headings.length - 2);
    const eased = (1 - Math.cos(Math.PI * (key / KEYS_PER_HEADING - turn))) / 2;
    const angle = ((headings[turn] + eased * (headings[turn + 1] - headings[turn])) * Math.PI) / 180;
    const position = from.map((start, axis) => start + ((to[axis] - start) * key) / keys);
    const target = [position[0] + Math.cos(angle), position[1] - 0.1, position[2] + Math.sin(angle)];
    return { ...camera(position, target), time: (seconds * key) / keys };
  });
}

function teleport(from: Camera, to: Camera): CameraPath {
  return [from, to, to].map((key, index) => ({ ...key, time: [0, 0.2, 4][index], cut: true }));
}

function zoom(start: Camera): CameraPath {
  return walk(
    2,
    [1, 1 / 2, 1 / 4].map((share) => ({ ...start, fovY: share * start.fovY })),
  );
}

function standStill(at: Camera): CameraPath {
  return [0, 2].map((time) => ({ ...at, time, cut: true }));
}

/** Sends whatever lies wholly within `radius` of `center` off at `velocity`. */
function launch(scene: Scene, center: number[], radius: number, velocity: number[]): void {
  const movers = scene.objects.filter(({ geometry, transforms }) => {
    const sphere = sphereAround(placeBox(boxOf(geometry.positions), transforms));
    return vec3.distance(sphere.center, center) + sphere.radius < radius;
  });
  const starts = movers.flatMap(({ transforms }) => transforms.map((now) => ({ now, start: now.slice() })));
  // As a backdrop it casts no shadow, which spares drawing the shadow map again for each pose.
  for (const mover of movers) Object.assign(mover, { motion: 'moves', backdrop: true });
  scene.animate = (time) => {
    for (const { now, start } of starts) mat4.multiply(mat4.translation(vec3.scale(velocity, time)), start, now);
  };
}

const SPONZA_VIEWS = {
  nave: camera([9, 1.7, -0.3], [-9, 2.5, -0.3]),
  table: camera([-1.7, 1.5, 0.3], [-3, 1, -0.3]),
  aisle: camera([-9, 1.7, 3.3], [6, 1.5, 3.5]),
  gallery: camera([7, 6, -3.6], [-4, 4.5, 1]),
  lion: camera([-8.5, 1.6, -0.3], [-11, 1.6, -0.3]),
};

const GALLERY_VIEWS = {
  entrance: camera([-3.3, 1.7, 1.25], [5, 1.95, -1.3], 58),
  painting: camera([2.9, 1.7, 2.5], [5, 2.2, 3.05], 58),
  'second room': camera([9.7, 1.7, -1.2], [18, 1.9, 2], 58),
};

export const COURSES = {
  sponza: {
    views: SPONZA_VIEWS,
    paths: {
      walk: walk(5, [
        camera([6.5, 1.7, -0.3], [0, 1.2, 0]),
        camera([3.8, 1.7, -0.1], [0.5, 0.9, -1.4]),
        camera([1, 1.6, 0.4], [-3, 1.3, 0.2]),
        SPONZA_VIEWS.table,
      ]),
      turns: turns([0, 1.7, 0.2], [180, 290, 400, 270, 150]),
      teleport: teleport(SPONZA_VIEWS.gallery, SPONZA_VIEWS.table),
      zoom: zoom(camera([1, 1.5, 0.3], [-3, 1.1, -0.3])),
      moving: standStill(camera([2, 1.4, 0.1], [-3, 1, -0.3])),
      glances: lookAround(4, [-7.5, 1.7, 0.6], [-1.5, 1.7, 0.7], [0, -75, 5, 70, 0]),
      pan: lookAround(3, [4, 1.6, 0.3], [3.2, 1.6, -0.4], [20, 290]),
      stroll: lookAround(4, [-8, 1.7, 3.4], [-2, 1.7, 3.3], [0, -50, -130]),
      sidestep: lookAround(3, [-1.5, 1.4, 1], [-4.5, 1.4, 1], [-140, -40]),
    },
    addMotion: (scene) => launch(scene, [-3, 1.1, -0.3], 0.8, [2, 0, 0]),
  },
  gallery: {
    views: GALLERY_VIEWS,
    paths: {
      walk: walk(5, [
        camera([2.2, 1.7, 1], [5, 2, 2], 58),
        camera([4.6, 1.7, 0], [10, 1.9, -0.4], 58),
        camera([7.6, 1.7, 0], [14, 1.9, 0], 58),
        camera([10.5, 1.7, 0.2], [16, 1.9, 3], 58),
      ]),
      turns: turns([-1, 1.7, -1], [0, 110, 220, 90, -30]),
      teleport: teleport(GALLERY_VIEWS.painting, GALLERY_VIEWS['second room']),
      zoom: zoom(camera([-1, 1.7, 1], [5, 2.2, 3.05], 58)),
      moving: standStill(camera([0.3, 1.5, 0.3], [3, 1.1, 0.4], 58)),
      glances: lookAround(4, [2, 1.7, 0.1], [9, 1.7, -0.1], [0, 70, 0, -75, 5]),
      pan: lookAround(3, [10.5, 1.7, 0.8], [11.3, 1.7, 0], [200, -70]),
      stroll: lookAround(4, [12, 1.7, 0.3], [6.5, 1.7, 0], [90, 170, 250]),
      sidestep: lookAround(3, [2.5, 1.7, 2.6], [2.5, 1.7, -1.5], [10, -20]),
      browse: lookAround(6, [-3.3, 1.7, 0.6], [3.5, 1.7, 0], [0, 40, -40, 40, -40, 40, 0]),
      survey: lookAround(6, [-3.3, 1.7, -1], [3, 1.7, 1], [0, 60, -60, 60, -60]),
      wander: lookAround(6, [9.7, 1.7, 0], [15, 1.7, 0], [0, 45, -45, 45, 0]),
    },
  },
} satisfies Record<string, Course>;
