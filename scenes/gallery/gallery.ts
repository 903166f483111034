import { mat4 } from 'wgpu-matrix';
import type { CameraKey, CameraPath } from '../camera-path.ts';
import { CLAMP, createMaterial, type Scene, slotOf } from '../scene.ts';
import { buildAttendant, buildDust } from './life.ts';
import { MeshBuilder, type Point } from './mesh-builder.ts';
import { buildRoom, type RoomPlan } from './room.ts';
import { ARCH_RADIUS, CORRIDOR_LENGTH, PEDESTAL_OFFSET, ROOM_PITCH, ROOM_SIZE, Site, wallFrame } from './site.ts';
import { Workshop } from './textures.ts';
import { CORRIDOR_FLOORS, CORRIDOR_WALLS, THEMES } from './themes.ts';
import { buildCorridor, CANVAS_DEPTH, PAINTING_CENTRE } from './walls.ts';

const EYE_HEIGHT = 1.7;
const FOV = 58;
/** How close a visitor can come to a wall. */
const ELBOW_ROOM = 0.4;
const SKY_RADIUS = 400;
/** The step to the next room through each side's door. */
const NEIGHBOURS = [
  [0, -1],
  [-1, 0],
  [0, 1],
  [1, 0],
];

export interface GalleryLayout {
  columns: number;
  rows: number;
  textureSize: number;
  /** Hangs a painting of 65,536², which only tiles can show sharp from close up. */
  hasMasterpiece?: boolean;
}

/** Rooms on a grid, joined by corridors into one winding walk. */
export function buildGallery({ columns, rows, textureSize, hasMasterpiece }: GalleryLayout): Scene {
  const site = new Site(new Workshop(textureSize, hasMasterpiece));
  const cells = Array.from({ length: columns * rows }, (_, number) => {
    const [row, step] = [Math.floor(number / columns), number % columns];
    return [row % 2 === 0 ? step : columns - 1 - step, row];
  });
  const rooms: RoomPlan[] = cells.map(([column, row], number) => {
    const adjoining = [cells[number - 1], cells[number + 1]];
    const doors = NEIGHBOURS.map(([dx, dz]) =>
      adjoining.some((cell) => cell?.[0] === column + dx && cell[1] === row + dz),
    );
    return { number, x: column * ROOM_PITCH, z: row * ROOM_PITCH, theme: THEMES[number % THEMES.length], doors };
  });
  for (const room of rooms) buildRoom(site, room);
  buildCorridors(site, rooms);
  buildSky(site);

  const tour = tourOf(rooms);
  const farRooms = [rooms[rooms.length - 1], rooms[rooms.length >> 1]];
  const movers = [buildAttendant(site), buildDust(site)];
  return {
    objects: site.objects,
    lighting: {
      sunDirection: [-0.42, 0.8, 0.36],
      sunColor: [6, 5.3, 4.2],
      skyColor: [0.82, 0.84, 0.9],
      groundColor: [0.5, 0.43, 0.36],
    },
    // That painting has detail at every scale, so any change of the budget shows in it.
    start: hasMasterpiece ? { position: [-2.8, 2, -0.9], target: [-4.96, 2.15, 0.25], fovY: FOV } : tour[0],
    tour,
    destinations: [
      ...farRooms.map(({ x, z }) => ({
        position: [x - 3.3, EYE_HEIGHT, z - 1.2],
        target: [x + 5, 1.9, z + 2],
        fovY: FOV,
      })),
      tour[0],
    ],
    closeUp: hasMasterpiece
      ? {
          position: [-ROOM_SIZE / 2 + 2.2, PAINTING_CENTRE, 0.2],
          target: [-ROOM_SIZE / 2 + CANVAS_DEPTH, PAINTING_CENTRE + 0.11, 0.17],
          fovY: FOV,
        }
      : undefined,
    animate(time) {
      for (const move of movers) move(time);
    },
    isWalkable: (x, z) => rooms.some((room) => isInRoom(room, x - room.x, z - room.z)),
    notices: [],
  };
}

function buildCorridors(site: Site, rooms: readonly RoomPlan[]): void {
  const { workshop } = site;
  const vaults = CORRIDOR_WALLS.map((finish, index) => workshop.finish(`corridor ${index + 1} vault`, finish));
  const floors = CORRIDOR_FLOORS.map((finish, index) => workshop.finish(`corridor ${index + 1} floor`, finish));
  const light = workshop.lightmap('corridor', { size: [CORRIDOR_LENGTH * 4, 4], daylight: 0.2 });
  for (const { number, x, z, doors } of rooms) {
    // Each corridor belongs to the room north or west of it.
    for (const side of [2, 3].filter((candidate) => doors[candidate])) {
      buildCorridor(site, wallFrame(x, z, side), vaults[number % vaults.length], floors[number % floors.length], light);
    }
  }
}

function buildSky(site: Site): void {
  const at = (s: number, t: number): Point => {
    const [around, down] = [2 * Math.PI * s, 0.52 * Math.PI * t];
    return [
      SKY_RADIUS * Math.sin(down) * Math.sin(around),
      SKY_RADIUS * Math.cos(down),
      SKY_RADIUS * Math.sin(down) * Math.cos(around),
    ];
  };
  const dome = new MeshBuilder(1).sheet(32, 12, at, (s, t) => [
    0.5 + 0.5 * t * Math.sin(2 * Math.PI * s),
    0.5 + 0.5 * t * Math.cos(2 * Math.PI * s),
  ]);
  const material = createMaterial({
    name: 'sky',
    unlit: true,
    slots: { baseColor: slotOf(site.workshop.sky(), CLAMP) },
  });
  site.add(dome, material, mat4.identity()).backdrop = true;
}

/** (x, z) is from the room's centre. Its corridors count as part of it. */
function isInRoom({ doors }: RoomPlan, x: number, z: number): boolean {
  const atPedestal = [-1, 1].some((side) => Math.hypot(x - side * PEDESTAL_OFFSET, z + side * PEDESTAL_OFFSET) < 0.65);
  if (Math.max(Math.abs(x), Math.abs(z)) < ROOM_SIZE / 2 - ELBOW_ROOM) return !atPedestal;
  return NEIGHBOURS.some(([dx, dz], side) => {
    const [along, aside] = [x * dx + z * dz, Math.abs(x * dz - z * dx)];
    return doors[side] && along > 0 && along <= ROOM_PITCH / 2 && aside < ARCH_RADIUS - ELBOW_ROOM;
  });
}

/** In each room: across the rug, up to a painting, and on through the door. */
function tourOf(rooms: readonly RoomPlan[]): CameraPath {
  const keys: CameraKey[] = [];
  let time = 0;
  const visit = (seconds: number, [x, z]: number[], [lookX, lookZ]: number[], lookHeight: number): void => {
    time += seconds;
    keys.push({ time, position: [x, EYE_HEIGHT, z], target: [lookX, lookHeight, lookZ], fovY: FOV });
  };
  visit(0, [-3.3, 1.25], [5, -1.3], 1.95);
  for (const [index, room] of rooms.entries()) {
    const [from, to] = index + 1 < rooms.length ? [room, rooms[index + 1]] : [rooms[index - 1], room];
    const [dx, dz] = [Math.sign(to.x - from.x), Math.sign(to.z - from.z)];
    // Metres towards the exit, and to its right, which is the side with no pedestal in the way.
    const right = dx === 0 ? -1 : 1;
    const place = (ahead: number, aside: number): number[] => [
      room.x + ahead * dx - right * aside * dz,
      room.z + ahead * dz + right * aside * dx,
    ];
    visit(3.5, place(-0.5, 0.3), place(5, 1.5), 2.1);
    visit(3.5, place(2.9, 2.5), place(5, 3.05), 2.2);
    if (to === room) break;
    visit(3, place(3.4, 0.4), place(9, -0.4), 1.9);
    visit(3, place(ROOM_PITCH - 4.4, 0), place(ROOM_PITCH + 3, 0), 1.9);
  }
  return keys;
}
