// Sends a fragment stage's lookups and discards to shaders/tap.wgsl, and keeps its derivatives as they are at full size.
import type { WgslFunction, WgslModule } from './module.ts';
import { dimensionOf, type Reference, referencesOf } from './references.ts';
import { LOOKUPS } from './stage.ts';
import { closingOf, itemsOf, loneTokenOf, type Span } from './tokens.ts';

const DERIVATIVE = /^(dpd[xy]|fwidth)(Fine|Coarse)?$/;
/** What a function is told of a texture that is not followed, as `MIPSTREAM_UNREPORTED` in shaders/tap.wgsl. */
const UNREPORTED = '255u';

/** The library's functions, for each dimension of a texture. */
const LIBRARY = {
  '2d': { sample: 'mipstreamSample', lookup: 'mipstreamLookup', grad: 'mipstreamLookupGrad' },
  '2d_array': { sample: 'mipstreamSampleLayer', lookup: 'mipstreamLookupLayer', grad: 'mipstreamLookupLayerGrad' },
  cube: { sample: 'mipstreamSampleCube', lookup: 'mipstreamLookupCube', grad: 'mipstreamLookupCubeGrad' },
};

/** The calls that report or discard, and so must stay. */
export const EFFECTS = new Set([
  'mipstreamDiscard',
  ...Object.values(LIBRARY).flatMap(({ lookup, grad }) => [lookup, grad]),
]);

/** A call of a built-in lookup or derivative, with its arguments rewritten. */
export interface BuiltinCall {
  name: string;
  parts: string[][];
  /** Undefined unless its first argument is a texture that may stream. */
  dimension: keyof typeof LIBRARY | undefined;
  /** An expression for that texture's place in the list that is followed. Undefined if it is known not to be there. */
  index: string[] | undefined;
}

/** @param reported The variables of the textures that report, in the order of `mipstreamDraw.reports`. */
export function redirect(module: WgslModule, original: WgslFunction, reported: readonly string[]): WgslFunction {
  const followed = followTextures(module, original, reported, toFeedback);
  const body = followed.body.flatMap((token) => (token === 'discard' ? call('mipstreamDiscard', []) : token));
  return { ...followed, body };
}

function toFeedback({ name, parts, dimension, index }: BuiltinCall): string[] {
  if (DERIVATIVE.test(name)) return ['(', ...call(name, parts), '/', 'mipstreamView', '.', 'scale', ')'];
  if (!dimension) return call(name, parts);
  const { sample, lookup, grad } = LIBRARY[dimension];
  // A layer may be signed or not.
  const place = [...parts.slice(0, 3), ...(dimension === '2d_array' ? [call('i32', [parts[3]])] : [])];
  // An offset is left out, since it cannot be passed on. It changes no level.
  const rest = parts.slice(place.length);
  if (name === 'textureSampleGrad')
    return index ? call(grad, [index, ...place, ...rest.slice(0, 2)]) : call(name, parts);
  const biased = [...place, name === 'textureSampleBias' ? rest[0] : ['0.0']];
  return index ? call(lookup, [index, ...biased]) : call(sample, biased);
}

/**
 * Replaces each lookup and derivative. A function that takes a texture gets one more parameter for each, which says which
 * of the `followed` variables that is in this call.
 */
export function followTextures(
  module: WgslModule,
  original: WgslFunction,
  followed: readonly string[],
  replace: (builtin: BuiltinCall) => string[],
): WgslFunction {
  const { body } = original;
  const { ofTokens } = referencesOf(module, original);
  const indexOf = (reference: Reference): string => {
    if (typeof reference === 'number') return `mipstreamIndexOf${reference}`;
    return reference !== undefined && followed.includes(reference) ? `${followed.indexOf(reference)}u` : UNREPORTED;
  };

  function rewriteCall(name: string, items: Span[]): string[] {
    const parts = items.map(rewrite);
    const references = items.map((item) => ofTokens[loneTokenOf(body, item)]);
    const callee = module.functions.get(name);
    if (callee) return call(name, [...parts, ...texturesOf(module, callee).map((at) => [indexOf(references[at])])]);
    const index = indexOf(references[0]);
    const dimension = dimensionOf(module, original, references[0]);
    return replace({ name, parts, dimension, index: index === UNREPORTED ? undefined : [index] });
  }

  function rewrite({ start, end }: Span): string[] {
    const tokens: string[] = [];
    for (let at = start; at < end; at++) {
      const name = body[at + 1] === '(' ? ofTokens[at] : undefined;
      if (typeof name === 'string' && (module.functions.has(name) || LOOKUPS.has(name) || DERIVATIVE.test(name))) {
        tokens.push(...rewriteCall(name, itemsOf(body, at + 1)));
        at = closingOf(body, at + 1);
      } else tokens.push(body[at]);
    }
    return tokens;
  }

  const added = texturesOf(module, original).map((at) => ({ attributes: new Map(), name: indexOf(at), type: ['u32'] }));
  return { ...original, parameters: [...original.parameters, ...added], body: rewrite({ start: 0, end: body.length }) };
}

/** The places of those of its parameters that a streamed texture may be passed as. */
function texturesOf(module: WgslModule, within: WgslFunction): number[] {
  return [...within.parameters.keys()].filter((at) => dimensionOf(module, within, at));
}

export function call(name: string, parts: string[][]): string[] {
  return [name, '(', ...parts.flatMap((part, at) => (at > 0 ? [',', ...part] : part)), ')'];
}
