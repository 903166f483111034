import type { StreamedTexture, StreamType } from 'mipstream';
import { type ColorKey, LEVELS } from '../../inspector/legend.ts';

export interface DebugView extends ColorKey {
  /** For what the shader cannot know: the value of a material, from its textures, of which there is at least one. */
  valueFor?(textures: readonly StreamedTexture[]): number;
}

const STREAM_TYPES: Record<StreamType, [string, string]> = {
  feedback: ['feedback', '#5fd4a6'],
  static: ['static', '#6db3ff'],
  dynamic: ['dynamic', '#b48cff'],
  forced: ['forced', '#ff6b6b'],
  lastRenderTime: ['last render time', '#ffc266'],
  orphaned: ['orphaned', '#ff9ad5'],
  none: ['none', '#8a8f9c'],
};
const wholeLevel = (lod: number, texture: StreamedTexture): number =>
  Math.floor(Math.min(Math.max(lod, 0), texture.levelCount));

export const DEBUG_VIEWS: Record<string, DebugView> = {
  resident: { title: 'Finest resident level (0 is full size)', legend: LEVELS },
  sampled: { title: 'Level that each pixel samples', legend: LEVELS },
  tiles: { title: 'Tiles, by their level', legend: [['whole', '#9aa3ad'], ...LEVELS] },
  missing: {
    title: 'Levels that a pixel is missing',
    legend: [
      ['none', '#9aa3ad'],
      ['1', '#ffe066'],
      ['2', '#ff9f43'],
      ['3', '#f0483e'],
      ['4+', '#a0186b'],
    ],
  },
  error: {
    title: 'Estimated error of the missing levels, in steps of 1/255',
    legend: [
      ['none', '#9aa3ad'],
      ['0.5', '#5fd4a6'],
      ['1', '#c9e265'],
      ['2', '#ffd23f'],
      ['4', '#ff8a3d'],
      ['8+', '#e0264f'],
    ],
    valueFor: (textures) => {
      const error = Math.hypot(...textures.map(({ estimatedError }) => estimatedError));
      return error < 0.5 ? 2 * error : 2 + Math.log2(error);
    },
  },
  estimate: {
    title: 'The estimator against feedback, in levels',
    legend: [
      ['2+ too fine', '#2f6fd6'],
      ['1 too fine', '#8fc1f5'],
      ['equal', '#d9dde3'],
      ['1 too coarse', '#f7a973'],
      ['2+ too coarse', '#d63f2f'],
      ['no answer', '#555a66'],
    ],
    valueFor: ([texture]) => {
      const { estimatedLod, sampledLod } = texture;
      if (!Number.isFinite(estimatedLod + sampledLod)) return 5;
      return 2 + Math.max(-2, Math.min(2, wholeLevel(estimatedLod, texture) - wholeLevel(sampledLod, texture)));
    },
  },
  type: {
    title: 'Stream type that decided',
    legend: Object.values(STREAM_TYPES),
    valueFor: ([texture]) => Object.keys(STREAM_TYPES).indexOf(texture.streamType),
  },
  fade: {
    title: 'Levels still to fade',
    legend: [
      ['done', '#9aa3ad'],
      ['1', '#5fd4e8'],
      ['2', '#5c7cfa'],
      ['3+', '#c04be0'],
    ],
  },
};

/** The legend as linear RGBA floats, with its last colour repeated up to `size`. */
export function legendColors({ legend }: DebugView, size: number): number[] {
  return Array.from({ length: size }, (_, index) => legend[Math.min(index, legend.length - 1)][1]).flatMap((hex) =>
    [1, 3, 5, 5].map((at) => (Number.parseInt(hex.slice(at, at + 2), 16) / 255) ** 2.2),
  );
}
