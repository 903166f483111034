import type { Camera } from '../../../scenes/camera-path.ts';
import type { Scene } from '../../../scenes/scene.ts';
import type { Settings } from '../settings.ts';

export interface GuideStep {
  title: string;
  text: string;
  /** Over the defaults. */
  settings: Partial<Settings>;
  /** In the gallery. Without one, the camera goes on the gallery's tour. */
  camera?(scene: Scene): Camera | undefined;
}

const atStart = ({ start }: Scene): Camera | undefined => start;

/** A hand's breadth from the painting. */
function nose({ closeUp }: Scene): Camera | undefined {
  if (!closeUp) return undefined;
  const { position, target } = closeUp;
  return { ...closeUp, position: target.map((value, axis) => value + 0.05 * (position[axis] - value)) };
}

export const GUIDE_STEPS: GuideStep[] = [
  {
    title: 'What the GPU samples',
    text: 'Each colour is the mip level that a pixel reads. Only near surfaces read fine levels, so most of those need not be in memory.',
    settings: { view: 'sampled' },
    camera: ({ tour }) => tour?.[0],
  },
  {
    title: 'What distance gets wrong',
    text: 'Both sides have 16 MiB. On the left, distance spends it on what is behind you and behind walls. Drag the handle to compare.',
    settings: { mode: 'distance', budget: 16, compare: 'settings', right: { mode: 'feedback' } },
    camera: atStart,
  },
  {
    title: 'Eviction in a small budget',
    text: 'The colours are the finest level in memory. As you walk in 24 MiB, the levels that were used longest ago make room for new ones.',
    // A phone has no room for the chart as well.
    settings: { view: 'resident', budget: 24, tab: innerWidth < 600 ? 'none' : 'charts' },
  },
  {
    title: 'The fade',
    text: 'Both sides load again over a slow link. New levels pop in on the right, and fade in on the left, here at a quarter of the usual rate.',
    settings: { compare: 'fade', fade: 1, latency: 800 },
    camera: atStart,
  },
  {
    title: 'Tiles',
    text: 'This painting has 65,536² texels, and no fine level of it fits in 32 MiB. On the left, only its visible tiles are held. Scroll to zoom.',
    settings: { tiles: true, budget: 32, compare: 'settings', right: { tiles: false } },
    camera: nose,
  },
];
