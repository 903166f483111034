import { mat4 } from 'wgpu-matrix';
import type { SceneMaterial } from '../scene.ts';
import { MeshBuilder, WHOLE_TEXTURE } from './mesh-builder.ts';
import { ROOM_PITCH, type Site } from './site.ts';

type Mover = (time: number) => void;

const ROUND_SECONDS = 44;
const MOTES = 70;

/** A clockwork attendant in a damask gown, who glides between the first two rooms over a shadow decal. */
export function buildAttendant(site: Site): Mover {
  const transform = mat4.identity();
  const { workshop, shared } = site;
  const add = (mesh: MeshBuilder, material: SceneMaterial): void => {
    Object.assign(site.add(mesh, material, transform), { motion: 'moves', backdrop: true });
  };
  const ball = (radius: number) => (t: number) => 2 * radius * Math.sqrt(Math.max(0, t * (1 - t)));

  const gown = new MeshBuilder(1).lathe([0, 0.02, 0], 0.98, (t) => 0.1 + 0.26 * Math.sqrt(1 - t ** 1.6));
  gown.lathe([0, 1, 0], 0.4, (t) => (0.1 + 0.085 * t) * Math.sqrt(1 - t ** 8) + 0.01);
  const porcelain = new MeshBuilder(1).lathe([0, 1.44, 0], 0.24, ball(0.1), 20);
  const brass = new MeshBuilder(1).lathe([0, 0.96, 0], 0.07, (t) => 0.11 + 0.3 * ball(0.06)(t), 6);
  brass
    .lathe([0, 1.37, 0], 0.1, (t) => 0.075 - 0.04 * t, 2)
    .lathe([0, 1.63, 0], 0.1, (t) => 0.02 + 0.19 * (1 - t) ** 2.5, 10);
  for (const side of [-1, 1]) {
    gown.lathe([0.2 * side, 1.2, 0], 0.17, ball(0.075), 10);
    porcelain.lathe([0.22 * side, 0.86, 0.02], 0.38, (t) => 0.012 + ball(0.024)(t), 10);
    brass.lathe([0.038 * side, 1.555, 0.085], 0.026, ball(0.013), 6);
  }
  add(gown, workshop.finish('attendant gown', ['cloth', 0x9c2b32, 0xd0914e, 0xf0d9a0, 9, 4], 'character'));
  add(porcelain, workshop.finish('attendant face', ['marble', 0xf3ede2, 0xf3ede2, 0xc9c2b8, 0, 0], 'character'));
  add(brass, shared.gilt);
  add(
    new MeshBuilder(1).slab(-0.65, 0.65, -0.65, 0.65, 0.018, WHOLE_TEXTURE),
    workshop.spot('shadow decal', [0, 0, 0, 0.9]),
  );

  return (time) => {
    const angle = (2 * Math.PI * time) / ROUND_SECONDS + 2.25;
    const [reach, sway] = [ROOM_PITCH / 2 - 0.2, 0.55];
    const heading = Math.atan2(reach * Math.sin(-angle), sway * Math.cos(angle));
    mat4.rotateY(
      mat4.translation([ROOM_PITCH / 2 - 0.2 + reach * Math.cos(angle), 0, sway * Math.sin(angle)], transform),
      heading,
      transform,
    );
  };
}

/** Motes that drift in the first room's sunbeam. */
export function buildDust(site: Site): Mover {
  const mote = new MeshBuilder(1).panel(-0.011, 0.011, -0.011, 0.011, 0, WHOLE_TEXTURE);
  const dust = site.add(mote, site.workshop.spot('dust particle', [1, 0.9, 0.65, 0.9]), mat4.identity());
  Object.assign(dust, {
    motion: 'moves',
    backdrop: true,
    transforms: Array.from({ length: MOTES }, () => mat4.identity()),
  });
  const scatter = (index: number, step: number): number => (index * step) % 1;

  return (time) => {
    for (const [index, transform] of dust.transforms.entries()) {
      const drop = 4.4 * scatter(index + time / 40, 0.618);
      const x = 3.4 * (scatter(index, 0.755) - 0.5) + 0.5 * drop + 0.1 * Math.sin(time / 2 + index);
      const z = 3.4 * (scatter(index, 0.57) - 0.5) - 0.45 * drop;
      mat4.rotateY(mat4.translation([x, 4.6 - drop, z], transform), index + time, transform);
    }
  };
}
