import { closingOf, find, isName, itemsOf, type Span, TEMPLATE_START, type Tokens, tokenize } from './tokens.ts';

/** The arguments of each attribute, by its name. */
export type Attributes = ReadonlyMap<string, Tokens>;

/** A parameter, a member of a struct, or a function's result. */
export interface Field {
  attributes: Attributes;
  name: string;
  type: Tokens;
}

export interface WgslFunction {
  attributes: Attributes;
  name: string;
  parameters: Field[];
  result: Field | undefined;
  /** Without its braces. */
  body: Tokens;
}

interface Variable extends Field {
  /** The address space and the access mode. Empty for a texture or a sampler. */
  space: Tokens;
}

/** A shader's declarations. Function bodies are left as tokens. */
export interface WgslModule {
  directives: Tokens[];
  functions: Map<string, WgslFunction>;
  variables: Map<string, Variable>;
  structs: Map<string, Field[]>;
  /** What follows the `=` of each `alias` and `const`. */
  definitions: Map<string, Tokens>;
  /** Every declaration but the functions, as it was written. */
  others: Tokens[];
  /** All that is declared at module scope. */
  names: Set<string>;
}

const DIRECTIVES = new Set(['enable', 'requires', 'diagnostic']);

/** Throws where the text is not a list of declarations. It checks no more than that. */
export function parseModule(code: string): WgslModule {
  const tokens = tokenize(code);
  const module: WgslModule = {
    directives: [],
    functions: new Map(),
    variables: new Map(),
    structs: new Map(),
    definitions: new Map(),
    others: [],
    names: new Set(),
  };
  for (let start = 0; start < tokens.length; ) start = readDeclaration(tokens, start, module) + 1;
  return module;
}

/** The type behind any aliases, as one word: `texture_2d‹f32›`, say. */
export function typeOf({ definitions }: WgslModule, type: Tokens): string {
  let tokens = type;
  // Aliases cannot be circular, but this text need not be valid.
  for (let step = 0; step < definitions.size && tokens.some((token) => definitions.has(token)); step++)
    tokens = tokens.slice(0, 8).flatMap((token) => definitions.get(token) ?? token);
  return tokens.join('').replace(/,(?=\W$)/, '');
}

/** The value of an attribute such as `binding`, which may be a literal or the name of one. */
export function numberOf(module: WgslModule, attributes: Attributes, name: string): number | undefined {
  const tokens = attributes.get(name);
  if (!tokens) return undefined;
  const value = Number(typeOf(module, tokens).replace(/[iu]?,?$/, ''));
  if (Number.isInteger(value)) return value;
  throw new Error(`its WGSL works out a @${name} from an expression`);
}

/** The fields of an entry point's parameter or result: its members if it is a struct, and else itself. */
export function membersOf(module: WgslModule, field: Field): Field[] {
  return module.structs.get(typeOf(module, field.type)) ?? [field];
}

export function builtinOf({ attributes }: Field): string | undefined {
  return attributes.get('builtin')?.[0];
}

/** With no name, the stage's only entry point. */
export function entryPointOf(module: WgslModule, stage: 'vertex' | 'fragment', name?: string): WgslFunction {
  const found = [...module.functions.values()].filter(
    (each) => each.attributes.has(stage) && (name === undefined || each.name === name),
  );
  if (found.length !== 1) throw new Error(`its WGSL has no single ${stage} entry point`);
  return found[0];
}

/** Returns the place of its last token. */
function readDeclaration(tokens: Tokens, start: number, module: WgslModule): number {
  const { attributes, next } = attributesAt(tokens, start);
  const keyword = tokens[next];
  const hasBlock = keyword === 'fn' || keyword === 'struct';
  const opening = find(tokens, hasBlock ? '{' : ';', next);
  if (opening === tokens.length) throw new Error('its WGSL has a declaration that does not end');
  const last = hasBlock ? closingOf(tokens, opening) : opening;
  if (keyword === ';') return last;
  if (keyword !== 'fn')
    (DIRECTIVES.has(keyword) ? module.directives : module.others).push(tokens.slice(start, last + 1));
  if (DIRECTIVES.has(keyword) || keyword === 'const_assert') return last;

  const nameAt = tokens[next + 1] === TEMPLATE_START ? closingOf(tokens, next + 1) + 1 : next + 1;
  const name = tokens[nameAt];
  if (!isName(name)) throw new Error('its WGSL has a declaration with no name');
  module.names.add(name);
  if (keyword === 'fn') {
    const arrow = closingOf(tokens, nameAt + 1) + 1;
    const { attributes: resultAttributes, next: typeAt } = attributesAt(tokens, arrow + 1);
    const result = { attributes: resultAttributes, name: '', type: tokens.slice(typeAt, opening) };
    module.functions.set(name, {
      attributes,
      name,
      parameters: itemsOf(tokens, nameAt + 1).map((item) => fieldOf(tokens, item)),
      result: tokens[arrow] === '->' ? result : undefined,
      body: tokens.slice(opening + 1, last),
    });
  } else if (keyword === 'struct') {
    const members = itemsOf(tokens, opening).map((item) => fieldOf(tokens, item));
    module.structs.set(name, members);
  } else if (keyword === 'var') {
    const type = tokens.slice(nameAt + 2, find(tokens, '=', nameAt, last));
    module.variables.set(name, { attributes, name, type, space: tokens.slice(next + 2, nameAt - 1) });
  } else if (keyword !== 'override')
    module.definitions.set(name, tokens.slice(find(tokens, '=', nameAt, last) + 1, last));
  return last;
}

function attributesAt(tokens: Tokens, start: number): { attributes: Attributes; next: number } {
  const attributes = new Map<string, Tokens>();
  let next = start;
  while (tokens[next] === '@') {
    const last = tokens[next + 2] === '(' ? closingOf(tokens, next + 2) : next + 1;
    attributes.set(tokens[next + 1], tokens.slice(next + 3, last));
    next = last + 1;
  }
  return { attributes, next };
}

function fieldOf(tokens: Tokens, { start, end }: Span): Field {
  const { attributes, next } = attributesAt(tokens, start);
  return { attributes, name: tokens[next], type: tokens.slice(next + 2, end) };
}
