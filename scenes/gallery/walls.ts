import type { SceneMaterial, SceneTexture } from '../scene.ts';
import { MeshBuilder, type Point, type Uv, WHOLE_TEXTURE } from './mesh-builder.ts';
import { ARCH_RADIUS, ARCH_SPRING, CORRIDOR_LENGTH, ROOM_HEIGHT, ROOM_SIZE, type Site } from './site.ts';

const HALF = ROOM_SIZE / 2;
const DADO_HEIGHT = 1.05;
const ARCH_SEGMENTS = 16;
const SURROUND = 0.26;
export const PAINTING_CENTRE = 2.35;
/** How far a canvas stands from its wall. */
export const CANVAS_DEPTH = 0.04;

export interface WallPlan {
  room: string;
  side: number;
  hasDoor: boolean;
  covering: SceneMaterial;
  dado: SceneMaterial;
}

const wallLightmapUv = ([x, y]: Point): Uv => [x / ROOM_SIZE + 0.5, y / ROOM_HEIGHT];

function archPoint(segment: number, radius: number, z: number): Point {
  const angle = (Math.PI * segment) / ARCH_SEGMENTS;
  return [-radius * Math.cos(angle), ARCH_SPRING + radius * Math.sin(angle), z];
}

/** One wall with its dado, mouldings, doorway and paintings, all under one lightmap. */
export function buildWall(site: Site, frame: Float32Array, plan: WallPlan): void {
  const paintingsAt = plan.hasDoor ? [-3.05, 3.05] : [-3, 0, 3];
  const lightmap = site.workshop.lightmap(`${plan.room} wall ${plan.side + 1}`, {
    size: [ROOM_SIZE, ROOM_HEIGHT],
    daylight: 0.36,
    lamps: { at: paintingsAt.map((x) => x + HALF), height: 4.3 },
  });
  const [covering, dado, trim, gilt] = [2.2, 2.2, 2.5, 1].map((metres) => new MeshBuilder(metres, wallLightmapUv));

  const spans = plan.hasDoor
    ? [
        [-HALF, -ARCH_RADIUS],
        [ARCH_RADIUS, HALF],
      ]
    : [[-HALF, HALF]];
  for (const [left, right] of spans) {
    covering.panel(left, right, DADO_HEIGHT, ROOM_HEIGHT, 0);
    // A wall with a thickness casts a shadow that does not leak.
    covering.panel(right, left, 0, ROOM_HEIGHT, -0.3);
    // The mouldings end inside the door's surround.
    const [from, to] = [left, right].map((x) => (Math.abs(x) < HALF ? x * 1.1 : x));
    dado.box(from, to, 0, DADO_HEIGHT, -0.05, 0.03);
    trim.box(from, to, 0, 0.16, 0, 0.06).box(from, to, DADO_HEIGHT, DADO_HEIGHT + 0.07, 0, 0.07);
  }
  for (const [step, depth] of [0.06, 0.14, 0.26].entries())
    trim.box(-HALF, HALF, 4.58 + 0.14 * step, 4.72 + 0.14 * step, 0, depth);
  gilt.box(-HALF, HALF, 4.53, 4.58, 0, 0.04);
  trim.box(-HALF, -HALF + 0.3, 0, 4.6, 0, 0.3);
  if (plan.hasDoor) buildDoorway(covering, trim);
  // Seals the corners from outside, where the sun would otherwise slip between two walls.
  trim.box(-HALF - 0.4, -HALF, 0, ROOM_HEIGHT, -0.4, 0);
  for (const x of paintingsAt) hangPainting(site, frame, plan.room, x, gilt, lightmap);

  site.add(covering, plan.covering, frame, lightmap);
  site.add(dado, plan.dado, frame, lightmap);
  site.add(trim, site.shared.trim, frame, lightmap);
  site.add(gilt, site.shared.gilt, frame, lightmap);
}

function buildDoorway(covering: MeshBuilder, trim: MeshBuilder): void {
  const [inner, outer, proud] = [ARCH_RADIUS - 0.03, ARCH_RADIUS + SURROUND, 0.11];
  for (let segment = 0; segment < ARCH_SEGMENTS; segment++) {
    const [from, to] = [segment, segment + 1].map((index) => archPoint(index, ARCH_RADIUS, 0));
    covering.face([from, to, [to[0], ROOM_HEIGHT, 0], [from[0], ROOM_HEIGHT, 0]]);
    const profile = [
      [inner, -0.1],
      [inner, proud],
      [outer - 0.07, proud],
      [outer - 0.05, proud + 0.04],
      [outer, proud + 0.04],
      [outer, 0],
    ];
    for (let index = 1; index < profile.length; index++) {
      const [[r0, z0], [r1, z1]] = [profile[index - 1], profile[index]];
      trim.face([
        archPoint(segment, r0, z0),
        archPoint(segment + 1, r0, z0),
        archPoint(segment + 1, r1, z1),
        archPoint(segment, r1, z1),
      ]);
    }
  }
  for (const centre of [-1, 1].map((side) => (side * (inner + outer)) / 2)) {
    const jamb = (grow: number, y0: number, y1: number): MeshBuilder =>
      trim.box(
        centre - (outer - inner) / 2 - grow,
        centre + (outer - inner) / 2 + grow,
        y0,
        y1,
        -0.1 - grow,
        proud + grow,
      );
    jamb(0, 0, ARCH_SPRING);
    jamb(0.035, 0, 0.24);
    jamb(0.05, ARCH_SPRING - 0.12, ARCH_SPRING);
  }
  trim.box(-0.13, 0.13, ARCH_SPRING + inner - 0.04, ARCH_SPRING + outer + 0.1, -0.05, proud + 0.08);
}

function hangPainting(
  site: Site,
  frame: Float32Array,
  room: string,
  x: number,
  gilt: MeshBuilder,
  lightmap: SceneTexture,
): void {
  const { material, aspect } = site.workshop.painting(room);
  const [halfWidth, halfHeight] = [0.8 * Math.sqrt(aspect), 0.8 / Math.sqrt(aspect)];
  const canvas = new MeshBuilder(1, wallLightmapUv);
  canvas.panel(
    x - halfWidth,
    x + halfWidth,
    PAINTING_CENTRE - halfHeight,
    PAINTING_CENTRE + halfHeight,
    CANVAS_DEPTH,
    WHOLE_TEXTURE,
  );
  site.add(canvas, material, frame, lightmap);

  // A moulding: how far out from the canvas, and how far from the wall.
  const profile = [
    [0, CANVAS_DEPTH],
    [0.015, 0.07],
    [0.035, 0.055],
    [0.085, 0.085],
    [0.105, 0.125],
    [0.135, 0.115],
    [0.15, 0],
  ];
  const corner = (index: number, [out, z]: number[]): Point => [
    x + (halfWidth + out) * [-1, 1, 1, -1][index % 4],
    PAINTING_CENTRE + (halfHeight + out) * [-1, -1, 1, 1][index % 4],
    z,
  ];
  for (let edge = 0; edge < 4; edge++) {
    for (let step = 1; step < profile.length; step++) {
      const [inner, outer] = [profile[step - 1], profile[step]];
      gilt.face([corner(edge, outer), corner(edge + 1, outer), corner(edge + 1, inner), corner(edge, inner)]);
    }
  }
}

/** The barrel-vaulted passage behind a doorway. */
export function buildCorridor(
  site: Site,
  frame: Float32Array,
  vault: SceneMaterial,
  floor: SceneMaterial,
  lightmap: SceneTexture,
): void {
  const lightmapUv = ([x, y, z]: Point): Uv => [
    -z / CORRIDOR_LENGTH,
    y > 0 ? 0.5 * Math.min(1, y / ARCH_SPRING) : 0.5 + x / (2 * ARCH_RADIUS),
  ];
  const [walls, paving] = [new MeshBuilder(2, lightmapUv), new MeshBuilder(2 * ARCH_RADIUS, lightmapUv)];
  const foot = (side: number): Point => [side * ARCH_RADIUS, 1e-3, 0];
  const section = [
    foot(-1),
    ...Array.from({ length: ARCH_SEGMENTS + 1 }, (_, index) => archPoint(index, ARCH_RADIUS, 0)),
    foot(1),
  ];
  const repeats = CORRIDOR_LENGTH / 2;
  for (let index = 1, around = 0; index < section.length; index++) {
    const [[x0, y0], [x1, y1]] = [section[index - 1], section[index]];
    const next = around + Math.hypot(x1 - x0, y1 - y0) / 2;
    walls.face(
      [
        [x0, y0, 0],
        [x0, y0, -CORRIDOR_LENGTH],
        [x1, y1, -CORRIDOR_LENGTH],
        [x1, y1, 0],
      ],
      [
        [0, around],
        [repeats, around],
        [repeats, next],
        [0, next],
      ],
    );
    around = next;
  }
  site.add(walls, vault, frame, lightmap);
  site.add(paving.slab(-ARCH_RADIUS, ARCH_RADIUS, -CORRIDOR_LENGTH, 0, 0), floor, frame, lightmap);
}
