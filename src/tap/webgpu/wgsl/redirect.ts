// Sends a fragment stage's lookups and discards to shaders/tap.wgsl, and keeps its derivatives as they are at full size.
import type { WgslFunction, WgslModule } from './module.ts';
import { dimensionOf, type Reference, referencesOf } from './references.ts';
import { LOOKUPS } from './stage.ts';
import { closingOf, itemsOf, loneTokenOf, type Span } from './tokens.ts';

const DERIVATIVE = /^(dpd[xy]|fwidth)(Fine|Coarse)?$/;
const UNREPORTED = 'MIPSTREAM_UNREPORTED';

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

/**
 * A function that takes a texture gets one more parameter for each, which says which reported texture that is in this call.
 * @param reported The variables of the textures that report, in the order of `mipstreamDraw.reports`.
 */
export function redirect(module: WgslModule, original: WgslFunction, reported: readonly string[]): WgslFunction {
  const { body } = original;
  const { ofTokens } = referencesOf(module, original);
  const indexOf = (reference: Reference): string => {
    if (typeof reference === 'number') return `mipstreamIndexOf${reference}`;
    return reference !== undefined && reported.includes(reference) ? `${reported.indexOf(reference)}u` : UNREPORTED;
  };

  function rewriteCall(name: string, items: Span[]): string[] {
    const parts = items.map(rewrite);
    const references = items.map((item) => ofTokens[loneTokenOf(body, item)]);
    const callee = module.functions.get(name);
    if (callee) return call(name, [...parts, ...texturesOf(module, callee).map((at) => [indexOf(references[at])])]);
    if (DERIVATIVE.test(name)) return ['(', ...call(name, parts), '/', 'mipstreamView', '.', 'scale', ')'];
    const dimension = dimensionOf(module, original, references[0]);
    if (!dimension) return call(name, parts);
    const { sample, lookup, grad } = LIBRARY[dimension];
    const index = [indexOf(references[0])];
    const isReported = index[0] !== UNREPORTED;
    // A layer may be signed or not.
    const place = [...parts.slice(0, 3), ...(dimension === '2d_array' ? [call('i32', [parts[3]])] : [])];
    // An offset is left out, since it cannot be passed on. It changes no level.
    const rest = parts.slice(place.length);
    if (name === 'textureSampleGrad')
      return isReported ? call(grad, [index, ...place, ...rest.slice(0, 2)]) : call(name, parts);
    const biased = [...place, name === 'textureSampleBias' ? rest[0] : ['0.0']];
    return isReported ? call(lookup, [index, ...biased]) : call(sample, biased);
  }

  function rewrite({ start, end }: Span): string[] {
    const tokens: string[] = [];
    for (let at = start; at < end; at++) {
      const name = body[at + 1] === '(' ? ofTokens[at] : undefined;
      if (body[at] === 'discard') tokens.push(...call('mipstreamDiscard', []));
      else if (typeof name === 'string' && (module.functions.has(name) || LOOKUPS.has(name) || DERIVATIVE.test(name))) {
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

function call(name: string, parts: string[][]): string[] {
  return [name, '(', ...parts.flatMap((part, at) => (at > 0 ? [',', ...part] : part)), ')'];
}
