import type { PipelineRecipe } from '../resources/pipelines.ts';
import type { Program } from '../wgsl/program.ts';

/** In the depth buffer's least steps. It covers what two compilers make of the same arithmetic. */
const EQUAL_DEPTH_BIAS = 4;

/** How the draws of a pipeline cover each other in feedback. */
export interface Coverage {
  /** It reports in lanes, in a target of its own, and hides nothing. */
  readonly isSeeThrough: boolean;
  readonly depthStencil: GPUDepthStencilState;
  /** Its depths cannot be carried over to the camera of an earlier frame. */
  readonly needsOneFrame: boolean;
}

export function depthFormatOf(isReversed: boolean): GPUTextureFormat {
  return isReversed ? 'depth32float' : 'depth24plus';
}

/** @param hidesNothing True for a reason that its pipeline does not show. */
export function coverageOf(
  recipe: PipelineRecipe,
  program: Program,
  isReversed: boolean,
  hidesNothing: boolean,
): Coverage {
  const { depthCompare = 'always', depthWriteEnabled, stencilFront, stencilBack, ...bias } = recipe.depthStencil ?? {};
  const { depthBias = 0, depthBiasSlopeScale = 0, depthBiasClamp = 0 } = bias as Partial<GPUDepthStencilState>;
  const nearer = isReversed ? 'greater' : 'less';
  const isEqual = depthCompare === 'equal';
  // What such a test compares with may be from another pass, so the surface counts as seen, and as hiding nothing.
  const hasUnknownTest =
    !(isEqual || depthCompare === 'always' || depthCompare.startsWith(nearer)) ||
    [stencilFront, stencilBack].some((face) => (face?.compare ?? 'always') !== 'always');
  const isSeeThrough =
    hidesNothing || hasUnknownTest || recipe.blends || recipe.coversByAlpha || program.writesSampleMask;
  const isTriangles = (recipe.primitive?.topology ?? 'triangle-list').startsWith('triangle');
  const toward = isEqual && isTriangles ? (isReversed ? 1 : -1) * EQUAL_DEPTH_BIAS : 0;
  return {
    isSeeThrough,
    // The pre-pass of a surface that tests for equal depth may be in another submit, so the surface writes its own.
    depthStencil: {
      format: depthFormatOf(isReversed),
      depthWriteEnabled: !isSeeThrough && (depthWriteEnabled === true || isEqual),
      depthCompare: hasUnknownTest ? 'always' : isEqual ? `${nearer}-equal` : depthCompare,
      depthBias: depthBias + toward,
      depthBiasSlopeScale,
      depthBiasClamp,
    },
    needsOneFrame: program.writesDepth || isEqual,
  };
}
