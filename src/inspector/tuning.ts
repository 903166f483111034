// The controls of a streamer's settings, which the demo and an app's inspector have in common.
import type { StreamerSettings } from 'mipstream';
import { type Control, choice, type Field, slider, toggle } from './controls.ts';

/** Those settings, in the units of their controls. */
export interface Tuning extends Pick<StreamerSettings, 'mode' | 'tolerance' | 'lodBias' | 'fitBy'> {
  /** In MiB. */
  budget: number;
  fade: number;
  freeze: boolean;
}

export type FieldOf<Values> = <Name extends keyof Values>(name: Name) => Field<Values[Name]>;

const MODES = {
  hybrid: 'hybrid',
  feedback: 'feedback',
  distance: 'distance',
  full: 'full',
};

export function budgetControl(field: FieldOf<Tuning>): Control {
  const help = 'The hard ceiling on the GPU memory of textures. Lower it, and the levels that show least go first.';
  return slider(['Budget, MiB', help], field('budget'), { min: 1, max: 2048 });
}

export function tuningControls(field: FieldOf<Tuning>): Control[] {
  return [
    choice(
      ['Mode', 'Feedback asks the GPU, distance estimates, hybrid does both, and full loads every level.'],
      field('mode'),
      () => MODES,
    ),
    slider(
      ['Tolerance', 'Leaves out levels whose absence changes colours by less than this many steps of 255.'],
      field('tolerance'),
      { min: 0, max: 8, step: 0.25 },
    ),
    slider(['Fade', 'How many levels fade in each second. At 0, a new level pops in.'], field('fade'), {
      min: 0,
      max: 16,
      step: 0.25,
    }),
    slider(['LOD bias', 'Each step up halves the resolution, and quarters the memory.'], field('lodBias'), {
      min: -2,
      max: 4,
      step: 0.25,
    }),
    choice(
      [
        'Fit by',
        'When not all levels fit, keeps those that save the most visible error, or that cover the most pixels.',
      ],
      field('fitBy'),
      () => ({
        error: 'error',
        pixels: 'pixels',
      }),
    ),
    toggle(
      ['Freeze', 'Stops streaming from following the camera, so that you can go and see what is loaded.'],
      field('freeze'),
    ),
  ];
}
