import { mat4, vec3 } from 'wgpu-matrix';
import { MeshBuilder, type Point, type Uv, WHOLE_TEXTURE } from './mesh-builder.ts';
import { PEDESTAL_OFFSET, ROOM_HEIGHT, ROOM_SIZE, type Site, wallFrame } from './site.ts';
import type { Theme } from './themes.ts';
import { buildWall } from './walls.ts';

const HALF = ROOM_SIZE / 2;
const SKYLIGHT_HALF = 2.1;
const PEDESTAL_HEIGHT = 1;

export interface RoomPlan {
  number: number;
  x: number;
  z: number;
  theme: Theme;
  /** By side: north, west, south, east. */
  doors: readonly boolean[];
}

const planLightmapUv = ([x, , z]: Point): Uv => [x / ROOM_SIZE + 0.5, z / ROOM_SIZE + 0.5];

export function buildRoom(site: Site, { number, x, z, theme, doors }: RoomPlan): void {
  const { workshop, shared } = site;
  const room = `room ${number + 1} ${theme.name}`;
  const frame = mat4.translation([x, 0, z]);
  const covering = workshop.finish(`${room} wall`, theme.wall);
  const dado = workshop.finish(`${room} dado`, theme.dado);
  for (const [side, hasDoor] of doors.entries())
    buildWall(site, wallFrame(x, z, side), { room, side, hasDoor, covering, dado });

  const size = [ROOM_SIZE, ROOM_SIZE] as const;
  const furniture = { x: PEDESTAL_OFFSET, y: -PEDESTAL_OFFSET, radius: 0.62 };
  const floorLight = workshop.lightmap(`${room} floor`, { size, daylight: 0.19, furniture });
  const floor = new MeshBuilder(2.5, planLightmapUv).slab(-HALF, HALF, -HALF, HALF, 0);
  site.add(floor, workshop.finish(`${room} floor`, theme.floor), frame, floorLight);
  const rug = new MeshBuilder(1, planLightmapUv).slab(-2.1, 2.1, -1.7, 1.7, 0.012, WHOLE_TEXTURE);
  site.add(rug, workshop.finish(`${room} rug`, theme.rug), frame, floorLight);
  buildCeiling(site, room, frame);

  const [pedestals, sculptures] = [new MeshBuilder(1.5), new MeshBuilder(1)];
  for (const side of [-1, 1]) {
    const [atX, atZ] = [side * PEDESTAL_OFFSET, -side * PEDESTAL_OFFSET];
    const block = (half: number, y0: number, y1: number): MeshBuilder =>
      pedestals.box(atX - half, atX + half, y0, y1, atZ - half, atZ + half);
    block(0.36, 0, 0.12);
    block(0.33, PEDESTAL_HEIGHT - 0.07, PEDESTAL_HEIGHT);
    pedestals.lathe([atX, 0.12, atZ], PEDESTAL_HEIGHT - 0.19, (t) => 0.23 + 0.08 * (2 * t - 1) ** 10);
    (side > 0 ? sculptKnot : sculptVase)(sculptures, [atX, PEDESTAL_HEIGHT, atZ], number);
  }
  site.add(pedestals, shared.trim, frame);
  site.add(sculptures, workshop.finish(`${room} sculpture`, theme.stone), frame);
}

/** Plaster and beams around an open lantern, whose bars throw a grid of sunlight on the floor. */
function buildCeiling(site: Site, room: string, frame: Float32Array): void {
  const [plaster, beams] = [new MeshBuilder(3, planLightmapUv), new MeshBuilder(2.5, planLightmapUv)];
  const [edge, top] = [HALF + 0.4, ROOM_HEIGHT + 0.45];
  plaster
    .box(-edge, edge, ROOM_HEIGHT, top, -edge, -SKYLIGHT_HALF)
    .box(-edge, edge, ROOM_HEIGHT, top, SKYLIGHT_HALF, edge);
  plaster.box(-edge, -SKYLIGHT_HALF, ROOM_HEIGHT, top, -SKYLIGHT_HALF, SKYLIGHT_HALF);
  plaster.box(SKYLIGHT_HALF, edge, ROOM_HEIGHT, top, -SKYLIGHT_HALF, SKYLIGHT_HALF);
  const crossing = (at: number, reach: number, half: number, y0: number, y1: number): void => {
    beams.box(-reach, reach, y0, y1, at - half, at + half).box(at - half, at + half, y0 + 0.01, y1, -reach, reach);
  };
  for (const at of [-2.25, 2.25]) crossing(at, HALF, 0.14, ROOM_HEIGHT - 0.24, ROOM_HEIGHT);
  for (const at of [-1.05, 0, 1.05]) crossing(at, SKYLIGHT_HALF, 0.06, top - 0.12, top);
  const light = site.workshop.lightmap(`${room} ceiling`, { size: [ROOM_SIZE, ROOM_SIZE], daylight: 0.5 });
  site.add(plaster, site.shared.ceiling, frame, light);
  site.add(beams, site.shared.beams, frame, light);
}

function sculptVase(mesh: MeshBuilder, base: Point, variant: number): void {
  const shoulder = 0.45 + 0.07 * (variant % 3);
  const radiusAt = (t: number): number =>
    0.06 + 0.22 * Math.exp(-(((t - shoulder) / 0.24) ** 2)) + 0.1 * Math.exp(-18 * t) + 0.1 * Math.exp(-14 * (1 - t));
  mesh.lathe(base, 0.95, radiusAt, 48);
  // The inside of the mouth.
  mesh.lathe([base[0], base[1] + 0.95, base[2]], -0.1, (t) => radiusAt(1) * (1 - t), 2);
}

function sculptKnot(mesh: MeshBuilder, [x, y, z]: Point, variant: number): void {
  const loops = [3, 5][variant % 2];
  const centreAt = (s: number): number[] => {
    const [around, through] = [4 * Math.PI * s, 2 * Math.PI * loops * s];
    const radius = 0.27 + 0.11 * Math.cos(through);
    const [across, depth] = [radius * Math.sin(around), 0.13 * Math.sin(through)];
    return [x + 0.7 * (across - depth), y + 0.46 - radius * Math.cos(around), z + 0.7 * (across + depth)];
  };
  const at = (s: number, t: number): Point => {
    const centre = centreAt(s);
    const tangent = vec3.subtract(centreAt(s + 0.002), centreAt(s - 0.002));
    const side = vec3.normalize(vec3.cross(tangent, [-1, 0, 1]));
    const other = vec3.normalize(vec3.cross(side, tangent));
    const [cos, sin] = [0.065 * Math.cos(2 * Math.PI * t), 0.065 * Math.sin(2 * Math.PI * t)];
    const coordinate = (axis: number): number => centre[axis] + cos * side[axis] + sin * other[axis];
    return [coordinate(0), coordinate(1), coordinate(2)];
  };
  mesh.sheet(140, 14, at, (s, t) => [5 * s, 0.4 * Math.abs(t - 0.5)]);
  mesh.lathe([x, y, z], 0.05, (t) => 0.16 * Math.sqrt(1 - t * t), 6);
}
