import { typeOf, type WgslFunction, type WgslModule } from './module.ts';
import { closingOf, find, isName, loneTokenOf, TEMPLATE_START } from './tokens.ts';

/** What a token names: something at module scope or built in, a parameter by its place, or else nothing to follow. */
export type Reference = string | number | undefined;

export interface References {
  /** For each token of the body. A `let` of a texture or a sampler refers to what it stands for. */
  ofTokens: Reference[];
  /** The places of the textures and samplers that are only named, by a `let` or by `_ =`, and not read. */
  mentions: Set<number>;
}

const SAMPLED = /^texture_(2d|2d_array|cube).f32.$/;
const known = new WeakMap<WgslFunction, References>();

/** The type of a texture or a sampler, and undefined for anything else. */
export function handleTypeOf(module: WgslModule, within: WgslFunction, reference: Reference): string | undefined {
  if (reference === undefined) return undefined;
  const field = typeof reference === 'number' ? within.parameters[reference] : module.variables.get(reference);
  const type = field && typeOf(module, field.type);
  return type && /^(texture_|sampler($|_comparison$))/.test(type) && !module.structs.has(type) ? type : undefined;
}

/** Undefined unless it is of a type that a streamed texture can be bound as and report. */
export function dimensionOf(module: WgslModule, within: WgslFunction, reference: Reference) {
  return SAMPLED.exec(handleTypeOf(module, within, reference) ?? '')?.[1] as '2d' | '2d_array' | 'cube' | undefined;
}

/** Resolves the names in a function, by WGSL's scopes. */
export function referencesOf(module: WgslModule, within: WgslFunction): References {
  const references = known.get(within) ?? resolve(module, within);
  known.set(within, references);
  return references;
}

function resolve(module: WgslModule, within: WgslFunction): References {
  const { body } = within;
  const ofTokens: Reference[] = new Array(body.length).fill(undefined);
  const mentions = new Set<number>();
  const parameters = new Map<string, Reference>(within.parameters.map(({ name }, index) => [name, index]));
  const scopes = [{ names: parameters, last: body.length }];
  /** A name comes into scope only at the end of its declaration. */
  let declaration: { nameAt: number; last: number } | undefined;

  for (let at = 0; at < body.length; at++) {
    const token = body[at];
    while (at > scopes[scopes.length - 1].last) scopes.pop();
    if (token === '{') scopes.push({ names: new Map(), last: closingOf(body, at) });
    else if (token === 'for') scopes.push({ names: new Map(), last: closingOf(body, find(body, '{', at)) });
    else if (token === 'let' || token === 'var' || token === 'const') {
      const nameAt = body[at + 1] === TEMPLATE_START ? closingOf(body, at + 1) + 1 : at + 1;
      declaration = { nameAt, last: find(body, ';', nameAt) };
    } else if (at === declaration?.last) {
      const valueAt = loneTokenOf(body, { start: find(body, '=', declaration.nameAt, at) + 1, end: at });
      const isAlias = handleTypeOf(module, within, ofTokens[valueAt]) !== undefined;
      if (isAlias) mentions.add(valueAt);
      scopes[scopes.length - 1].names.set(body[declaration.nameAt], isAlias ? ofTokens[valueAt] : undefined);
    } else if (isName(token) && at !== declaration?.nameAt && body[at - 1] !== '.' && body[at - 1] !== '@') {
      const scope = scopes.findLast(({ names }) => names.has(token));
      ofTokens[at] = scope ? scope.names.get(token) : token;
      if (body[at - 2] === '_' && body[at - 1] === '=' && body[at + 1] === ';') mentions.add(at);
    }
  }
  return { ofTokens, mentions };
}
