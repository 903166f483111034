// Turns an app's fragment shader into one that reads some of its textures through the page table, and is otherwise the same.
import lod from '../../../../shaders/lod.wgsl';
import shader from '../../../../shaders/tiles/tap.wgsl';
import { ADDRESS_MODES } from '../../../model/tiles.ts';
import type { Sampling } from '../../views/draws.ts';
import { type BuiltinCall, call, followTextures } from '../wgsl/redirect.ts';
import { checkStage, declarationsOf, withAttributes } from '../wgsl/rewrite.ts';
import type { BindingPlace, ShaderStage } from '../wgsl/stage.ts';

/** One texture variable, and how it is sampled. */
export interface TiledVariable extends Sampling {
  name: string;
}

/**
 * The bindings from `place` on are the page table, a bilinear sampler, and for each texture its `MipstreamTiled` and its cache.
 * Throws where the shader cannot be followed.
 * @param readingWgsl shaders/tiles/grid.wgsl and read.wgsl.
 * @param heedsGradients False reads the tiles of an anisotropic sampler through the bilinear one.
 */
export function withTiles(
  stage: ShaderStage,
  variables: readonly TiledVariable[],
  { group, binding }: BindingPlace,
  readingWgsl: string,
  heedsGradients: boolean,
): string {
  const { module, entryPoint } = stage;
  const library = lod.code + readingWgsl + shader.code;
  checkStage(stage, library);
  const names = variables.map(({ name }) => name);
  const functions = [...stage.functions].map((each) => followTextures(module, each, names, toTiles));
  const { parameters, result } = entryPoint;
  const inputs = parameters.map((parameter, at) => ({ ...parameter, name: `mipstreamIn${at}` }));
  const bind = (offset: number): string => `@group(${group}) @binding(${binding + offset}) var`;
  const bindings = variables.map(
    (_, at) => `${bind(2 + 2 * at)}<storage> mipstreamTiled${at}: MipstreamTiled;
${bind(3 + 2 * at)} mipstreamCache${at}: texture_2d<f32>;`,
  );
  const reads = variables.map(({ addressModeU, addressModeV, maxAnisotropy, mipFilter }, at) => {
    const wraps = [addressModeU, addressModeV].map((mode = 'clamp-to-edge') => ADDRESS_MODES.indexOf(mode));
    const [sampler, anisotropy] =
      heedsGradients || maxAnisotropy === 1 ? ['how', maxAnisotropy] : ['mipstreamBilinear', 1];
    const constants = `vec2u(${wraps}), ${anisotropy}, MIPSTREAM_MIPS_${mipFilter.toUpperCase()}`;
    return `if (index == ${at}u) { return mipstreamReadTiled(mipstreamTiled${at}, mipstreamCache${at}, ${sampler}, ${constants}, image, how, uv, dx, dy); }`;
  });
  const lookup = 'index: u32, image: texture_2d<f32>, how: sampler, uv: vec2f';
  return `${declarationsOf(stage, functions)}
${library}
${bind(0)}<storage> mipstreamPages: MipstreamPages;
${bind(1)} mipstreamBilinear: sampler;
${bindings.join('\n')}
fn mipstreamGrad(${lookup}, dx: vec2f, dy: vec2f) -> vec4f {
${reads.join('\n')}
return textureSampleGrad(image, how, uv, dx, dy);
}
fn mipstreamBias(${lookup}, bias: f32) -> vec4f {
if (index >= ${variables.length}u) { return textureSampleBias(image, how, uv, bias); }
return mipstreamGrad(index, image, how, uv, dpdx(uv) * exp2(bias), dpdy(uv) * exp2(bias));
}
@fragment fn mipstreamMain(${inputs.map(withAttributes)}) ${result ? `-> ${withAttributes(result)}` : ''} {
_ = mipstreamBilinear;
${result ? 'return' : ''} ${entryPoint.name}(${inputs.map(({ name }) => name)});
}`;
}

const ARGUMENT_COUNTS: Record<string, number> = { textureSample: 3, textureSampleBias: 4, textureSampleGrad: 5 };

function toTiles({ name, parts, dimension, index }: BuiltinCall): string[] {
  if (dimension !== '2d' || !index) return call(name, parts);
  if (parts.length > ARGUMENT_COUNTS[name]) throw new Error('a shader reads it with an offset in texels');
  if (name === 'textureSampleGrad') return call('mipstreamGrad', [index, ...parts]);
  return call('mipstreamBias', [index, ...parts.slice(0, 3), parts[3] ?? ['0.0']]);
}
