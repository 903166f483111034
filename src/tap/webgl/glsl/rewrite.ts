// Makes the twin of a program: the same vertices, lookups and holes, and for a colour, the levels that it samples.
import { fragmentHead, fragmentMain, vertexMain } from './library.ts';
import {
  choosersOf,
  forEachArgument,
  type GlslFunction,
  LOOKUPS,
  mentions,
  readStage,
  type Stage,
  samplersPassedTo,
} from './stage.ts';

const BY_TEXEL = /^(texelFetch|textureSize)/;
const FRAGMENT_NAMES = new Map([
  ['dFdx', 'mipstreamDx'],
  ['dFdy', 'mipstreamDy'],
  ['fwidth', 'mipstreamWidth'],
  ['gl_FragCoord', 'mipstreamFragCoord'],
]);

export interface Sources {
  readonly vertex: string;
  readonly fragment: string;
}

/** What the tap needs to know of a program. */
export interface Reading {
  /** The samplers whose levels the twin reports, in the order of `mipstreamReports`. */
  readonly reported: string[];
  /** Those that are read by the texel, or whose size is asked for. */
  readonly byTexel: string[];
  readonly discards: boolean;
  readonly writesDepth: boolean;
  readonly twin: Sources | { declined: string };
}

/** Never throws. Undefined if it cannot follow the GLSL. */
export function readProgram(sources: Sources): Reading | undefined {
  try {
    const [vertex, fragment] = [readStage(sources.vertex, 'vertex'), readStage(sources.fragment, 'fragment')];
    const reported = choosersOf(fragment).filter((name) => !(vertex.samplers.has(name) && mentions(vertex, name)));
    const isMultiview = vertex.extensions.some((line) => line.includes('multiview'));
    return {
      reported,
      byTexel: [vertex, fragment].flatMap((stage) =>
        [...samplersPassedTo(stage, (name) => BY_TEXEL.test(name))].filter((each) => typeof each === 'string'),
      ),
      discards: mentions(fragment, 'discard'),
      writesDepth: mentions(fragment, 'gl_FragDepth'),
      twin: isMultiview
        ? { declined: 'it draws several views at once' }
        : { vertex: rewriteVertex(vertex), fragment: rewriteFragment(fragment, reported) },
    };
  } catch {
    return undefined;
  }
}

function rewriteVertex(stage: Stage): string {
  const items = stage.items.map((item) =>
    'name' in item
      ? print(
          item,
          item.parameters.map(({ tokens }) => tokens),
          item.body,
        )
      : item,
  );
  return shaderOf(stage, '', items, vertexMain(mentions(stage, 'gl_PointSize')));
}

/** Each streamable sampler is passed with the index of its report before it. */
function rewriteFragment(stage: Stage, reported: readonly string[]): string {
  const items = stage.items.map((item) => {
    if (!('name' in item)) return item.includes('out') ? asVariable(item) : item;
    const parameters = item.parameters.map(({ tokens, isSampler }, at) =>
      isSampler ? [`highp int mipstreamIndex${at} ,`, ...tokens] : tokens,
    );
    return print(item, parameters, bodyOf(item, stage, reported));
  });
  const count = Math.max(reported.length, 1);
  return shaderOf(stage, fragmentHead(count), items, fragmentMain(count));
}

function bodyOf(
  { parameters, body }: GlslFunction,
  { samplers, functions }: Stage,
  reported: readonly string[],
): string[] {
  const result = [...body];
  forEachArgument(body, (at, callee = '') => {
    const token = body[at];
    result[at] = FRAGMENT_NAMES.get(token) ?? token;
    if (token === 'discard') result[at] = '{ if (mipstreamDrops()) discard; }';
    const position = parameters.findIndex(({ name }) => name === token);
    const isElement = body[at + 1] === '[';
    const isGlobal = position < 0 && samplers.get(token) === isElement;
    const isOfArray = isElement && parameters[position]?.tokens.some((each) => /^sampler(2D|Cube|2DArray)$/.test(each));
    if (!(isGlobal || isOfArray || parameters[position]?.isSampler)) return;
    const isLookup = !functions.has(callee) && LOOKUPS.has(callee);
    if (!isLookup && !functions.has(callee)) return;
    if (isLookup) result[at - 2] = LOOKUPS.get(callee) as string;
    result[at] =
      `${position < 0 || isOfArray ? reported.indexOf(isElement ? '' : token) : `mipstreamIndex${position}`} , ${token}`;
  });
  // A block takes no semicolon, or it would part an `if` from its `else`.
  return result.map((token, at) => (body[at - 1] === 'discard' ? '' : token));
}

/** An output that nothing reads, so that the compiler can drop the lighting. */
function asVariable(tokens: readonly string[]): string[] {
  return tokens.slice(tokens.indexOf('out') + 1);
}

function print({ result, name }: GlslFunction, parameters: readonly string[][], body: readonly string[]): string[] {
  return [
    ...result,
    name === 'main' ? 'mipstreamMain' : name,
    '(',
    parameters.map((each) => each.join(' ')).join(' , '),
    ')',
    body.join(' '),
  ];
}

function shaderOf({ extensions }: Stage, head: string, items: readonly string[][], main: string): string {
  return ['#version 300 es', ...extensions, head, ...items.map((tokens) => tokens.join(' ')), main].join('\n');
}
