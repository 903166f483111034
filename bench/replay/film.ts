// A scene's feedback and ground truth along its paths, as plain data. The policy can be replayed on it in Node, in seconds.
import type { View } from 'mipstream';
import type { Course } from '../../scenes/benchmark-courses.ts';
import { cameraAt, durationOf } from '../../scenes/camera-path.ts';
import type { KnownDetail } from '../../src/model/detail.ts';
import type { Slot } from '../../src/model/material.ts';
import type { Chain } from '../../src/model/mips/chain.ts';
import type { MaterialRecord } from '../../src/model/texture-record.ts';
import type { InstanceBoxes } from '../../src/policy/demand/instance-boxes.ts';
import { FRAME_SECONDS } from '../plan.ts';
import type { Inventory } from './inventory.ts';
import type { Reference } from './reference.ts';

/** Ground truth is drawn for one frame in this many. */
export const TRUTH_STRIDE = 5;

type FilmBoxes = { [Name in keyof InstanceBoxes]: InstanceBoxes[Name] extends number ? number : number[] };

export interface FilmFrame {
  view: View;
  /** The textures of the effects that the host marks as drawn. */
  drawn: number[];
  /** Of each provider. Only where they differ from the frame before. */
  boxes?: FilmBoxes[];
  sample: number[];
  /** Only where the camera rests. */
  exact?: number[];
  truth?: number[];
}

export interface Film {
  format: 'mipstream-film';
  version: 1;
  textures: (Omit<Inventory['textures'][number], 'ladder'> & { chain: Chain; mean: number[]; worst: number[] })[];
  /** A slot's `texture` is an id. */
  materials: (Omit<MaterialRecord, 'slots'> & { slots: (Slot<number> | undefined)[] })[];
  paths: Record<string, FilmFrame[]>;
}

export async function recordFilm(reference: Reference, course: Course, say: (step: string) => void): Promise<Film> {
  const { textures, materials } = reference.inventory;
  const details = (await reference.details(textures.map(() => 0))) as (KnownDetail | undefined)[];
  const film: Film = {
    format: 'mipstream-film',
    version: 1,
    textures: textures.map(({ ladder, ...rest }, index) => ({
      ...rest,
      chain: ladder.chain,
      mean: [...(details[index]?.mean ?? [])],
      worst: [...(details[index]?.worst ?? [])],
    })),
    materials: materials.map((material) => ({
      ...material,
      slots: material.slots.map((slot) => slot && { ...slot, texture: slot.texture.id }),
    })),
    paths: {},
  };
  for (const [name, keys] of Object.entries(course.paths)) {
    say(name);
    const frames: FilmFrame[] = [];
    for (let frame = 0; frame * FRAME_SECONDS <= durationOf(keys); frame++) {
      const seconds = frame * FRAME_SECONDS;
      reference.pose(cameraAt(keys, seconds), name === 'moving' ? seconds : 0);
      const { position, direction, fovY, width, height } = reference.rig.lens;
      const view = { position, direction, fovY, width, height };
      const rests = frame === 0 || JSON.stringify(view) === JSON.stringify(frames[frame - 1].view);
      frames.push({
        view,
        drawn: reference.drawn,
        boxes: frame === 0 || name === 'moving' ? boxesOf(reference) : undefined,
        sample: [...(await reference.tallies(false))],
        exact: rests ? [...(await reference.tallies(true))] : undefined,
        truth: frame % TRUTH_STRIDE === 0 ? [...(await reference.samples())] : undefined,
      });
    }
    film.paths[name] = frames;
  }
  return film;
}

function boxesOf({ inventory }: Reference): FilmBoxes[] {
  return inventory.providers.map((provider) => {
    const { world, materialIds, nearest, end, uvSets } = Reflect.get(provider, 'boxes') as InstanceBoxes;
    return { world: [...world], materialIds: [...materialIds], nearest: [...nearest], end, uvSets };
  });
}
