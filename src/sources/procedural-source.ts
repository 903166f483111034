import { lazily } from '../model/lazily.ts';
import type { LevelRenderer, TextureShape, TextureSource } from '../model/source.ts';
import type { proceduralLevels } from './procedural-levels.ts';

/** Four vectors, as `texel` is given them. */
const MAX_PARAMETERS = 16;
const loadLevels = lazily('procedural renderer', () => import('./procedural-levels.ts'));
/** Once it has loaded, a texture whose code is known opens at once. */
let levelsOf: typeof proceduralLevels | undefined;

export interface ProceduralOptions {
  name: string;
  width: number;
  height: number;
  /**
   * WGSL that defines `fn texel(uv: vec2f, texelSize: vec2f, parameters: array<vec4f, 4>) -> vec4f`: the linear colour
   * of the texel centred on `uv`. Each level is drawn by itself, so fade out detail that is smaller than `texelSize`.
   * Textures with the same code share a pipeline.
   */
  wgsl: string;
  /** Up to 16 numbers for `parameters`. */
  parameters?: readonly number[];
  /** Any format that can be rendered to. Default: `rgba8unorm-srgb`. */
  format?: GPUTextureFormat;
}

/** A texture drawn on the GPU, level by level, straight into its place. */
export function proceduralSource(options: ProceduralOptions): TextureSource {
  const { name, width, height, wgsl, parameters = [], format = 'rgba8unorm-srgb' } = options;
  if (parameters.length > MAX_PARAMETERS) {
    throw new Error(`mipstream: ${name} has ${parameters.length} parameters; the limit is ${MAX_PARAMETERS}.`);
  }
  let rendererOf: (level: number) => LevelRenderer;
  const shape: TextureShape = {
    width,
    height,
    format,
    rendered: true,
    detail: 'learn',
    hints: { drawsTiles: true },
    readRegion: ({ level }) => rendererOf(level),
  };
  const open: TextureSource['open'] = (context, signal) => {
    if (!levelsOf) {
      return loadLevels(signal).then((loaded) => {
        levelsOf = loaded.proceduralLevels;
        return open(context, signal);
      });
    }
    const levels = levelsOf(context.device, { width, height, wgsl, parameters, format });
    rendererOf = levels.rendererOf;
    return levels.check.passed ? shape : levels.check.done.then(() => shape);
  };
  return {
    name,
    open,
    load: (first, end) => Array.from({ length: end - first }, (_, index) => rendererOf(first + index)),
  };
}
