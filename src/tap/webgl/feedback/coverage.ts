import { type ContextState, GL, type Raster } from '../../../backends/webgl/context-state.ts';

/** In the depth buffer's least steps. It covers what two compilers make of the same arithmetic. */
const EQUAL_DEPTH_BIAS = 4;
/** What the tap adds to a context's `Raster`, under numbers that are no switch: whether blending and the stencil test do anything. */
const [MIXES, STENCIL_REJECTS] = [-1, -2];

/** Engines may leave blending or the stencil test on, with functions that change nothing. */
export function followCoverage(state: ContextState): void {
  const read = state.raw.getParameter;
  const set = (name: number, value: boolean): void => {
    if (state.raster[name] !== value) state.raster = { ...state.raster, [name]: value };
  };
  const blend = (source: number, destination: number): void => set(MIXES, source !== GL.ONE || destination !== GL.ZERO);
  const rejects = new Map(
    [GL.FRONT, GL.BACK].map((face, at) => [
      face as number,
      read(at ? GL.STENCIL_BACK_FUNC : GL.STENCIL_FUNC) !== GL.ALWAYS,
    ]),
  );
  const stencil = (faces: number, test: number): void => {
    for (const face of rejects.keys())
      if (faces === face || faces === GL.FRONT_AND_BACK) rejects.set(face, test !== GL.ALWAYS);
    set(STENCIL_REJECTS, [...rejects.values()].some(Boolean));
  };
  blend(read(GL.BLEND_SRC_RGB), read(GL.BLEND_DST_RGB));
  stencil(GL.NONE, GL.ALWAYS);
  state.after('blendFunc', blend);
  state.after('blendFuncSeparate', blend);
  state.after('stencilFunc', (test) => stencil(GL.FRONT_AND_BACK, test));
  state.after('stencilFuncSeparate', stencil);
}

/** How a draw covers others in feedback. */
export interface Coverage {
  /** It reports in lanes, in a target of its own, and hides nothing. */
  readonly isSeeThrough: boolean;
  readonly needsOneFrame: boolean;
  /** For its twin. */
  readonly raster: Raster;
}

/** @param hidesNothing True for a reason that its state does not show. */
export function coverageOf(given: Raster, isReversed: boolean, hidesNothing: boolean): Coverage {
  const [test] = given[GL.DEPTH_TEST] ? given.depthFunc : [GL.ALWAYS];
  const nearer: number[] = isReversed ? [GL.GREATER, GL.GEQUAL] : [GL.LESS, GL.LEQUAL];
  // What such a test compares with may be from another pass, so the surface counts as seen, and as hiding nothing.
  const hasUnknownTest =
    !(test === GL.ALWAYS || nearer.includes(test)) || (given[GL.STENCIL_TEST] && given[STENCIL_REJECTS]);
  const isSeeThrough =
    hidesNothing || hasUnknownTest || (given[GL.BLEND] && given[MIXES]) || given[GL.SAMPLE_ALPHA_TO_COVERAGE];
  // After a depth pre-pass, the surface is at the depth that its twin in that pass has left.
  const isEqual = test === GL.EQUAL;
  const raster = {
    ...given,
    depthFunc: [isEqual ? nearer[1] : hasUnknownTest ? GL.ALWAYS : test],
    depthMask: [Number(!isSeeThrough && given.depthMask[0])],
    colorMask: [1, 1, 1, 1],
    polygonOffset: isEqual ? [0, isReversed ? EQUAL_DEPTH_BIAS : -EQUAL_DEPTH_BIAS] : given.polygonOffset,
    [GL.POLYGON_OFFSET_FILL]: isEqual || given[GL.POLYGON_OFFSET_FILL],
    [GL.STENCIL_TEST]: false,
    [GL.SAMPLE_ALPHA_TO_COVERAGE]: false,
  };
  return { isSeeThrough, needsOneFrame: isEqual, raster };
}
