// Splits one shader into its declarations, and follows each sampler to its lookups.
import { preprocess } from './preprocess.ts';

/** The types of sampler that a streamed texture can have. */
const STREAMABLE = /^sampler(2D|Cube|2DArray)$/;
/** The lookups that choose their own level. */
export const LOOKUPS = new Map([
  ['texture', 'mipstreamLookup'],
  ['textureGrad', 'mipstreamLookupGrad'],
]);
const BUILT_IN = { GL_ES: '1', GL_FRAGMENT_PRECISION_HIGH: '1' };
/** Only GLSL ES 3.00 can write integers, so an older shader is read as if it were in that. */
const FROM_100 = {
  __VERSION__: '100',
  attribute: 'in',
  gl_FragColor: 'mipstreamColor',
  gl_FragDepthEXT: 'gl_FragDepth',
  ...Object.fromEntries(
    ['2D', 'Cube'].flatMap((kind) =>
      ['', 'Proj', 'Lod', 'LodEXT', 'GradEXT'].map((how) => [
        `texture${kind}${how}`,
        `texture${how.replace('EXT', '')}`,
      ]),
    ),
  ),
};

interface Parameter {
  readonly tokens: string[];
  readonly name: string | undefined;
  readonly isSampler: boolean;
}

/** A function, or the prototype of one. */
export interface GlslFunction {
  readonly result: string[];
  readonly name: string;
  readonly parameters: Parameter[];
  /** With its braces, or only a semicolon. */
  readonly body: string[];
}

export interface Stage {
  readonly extensions: string[];
  /** In order, without the functions that `main` never reaches. */
  readonly items: (GlslFunction | string[])[];
  /** Those that it reaches, with all their overloads. */
  readonly functions: Map<string, GlslFunction[]>;
  /** The global samplers of a streamable type, and whether each is an array. */
  readonly samplers: Map<string, boolean>;
}

/** Throws where it cannot follow the GLSL. */
export function readStage(source: string, kind: 'vertex' | 'fragment'): Stage {
  const isOld = !/^\s*#\s*version\s+300\b/m.test(source);
  const defines = isOld ? { ...FROM_100, varying: kind === 'vertex' ? 'out' : 'in' } : { __VERSION__: '300' };
  const { extensions, tokens } = preprocess(source, { ...BUILT_IN, ...defines });
  const all = itemsIn(tokens).map(classify);
  const functions = new Map<string, GlslFunction[]>();
  const defined = new Map<string, GlslFunction[]>();
  for (const item of all) if ('name' in item) defined.set(item.name, [...(defined.get(item.name) ?? []), item]);
  const reach = (names: readonly string[]): void => {
    for (const name of names)
      if (defined.has(name) && !functions.has(name)) functions.set(name, defined.get(name) as GlslFunction[]);
  };
  reach(['main']);
  if (functions.size === 0) throw new Error('it has no main function');
  // The map grows as it is walked.
  for (const overloads of functions.values()) for (const { body } of overloads) reach(body);
  return {
    extensions: isOld ? [] : extensions,
    items: all.filter((item) => !('name' in item) || functions.has(item.name)),
    functions,
    samplers: new Map(all.flatMap((item) => ('name' in item ? [] : samplersIn(item)))),
  };
}

/** Whether any function that it reaches has that word. */
export function mentions({ functions }: Stage, word: string): boolean {
  return [...functions.values()].some((overloads) => overloads.some(({ body }) => body.includes(word)));
}

/** The global samplers that are read only by lookups which choose their own level. */
export function choosersOf(stage: Stage): string[] {
  const unfit = samplersPassedTo(stage, (callee) => !LOOKUPS.has(callee));
  return [...stage.samplers].flatMap(([name, isArray]) => (isArray || unfit.has(name) ? [] : name));
}

/** The samplers that reach such a built-in function, through any number of the shader's own. Its name is empty for any other use. */
export function samplersPassedTo({ functions, samplers }: Stage, isSought: (callee: string) => boolean): Set<unknown> {
  const found = new Set<Parameter | string>();
  /** For each parameter, the samplers that are passed to it. */
  const passed: [from: Parameter | string, to: Parameter][] = [];
  for (const each of [...functions.values()].flat()) {
    forEachArgument(each.body, (at, callee, position) => {
      const name = each.body[at];
      const parameter = each.parameters.find((one) => one.name === name);
      if (parameter ? !parameter.isSampler : !samplers.has(name)) return;
      const sampler = parameter ?? name;
      const targets = functions
        .get(callee ?? '')
        ?.flatMap(({ parameters }) => (parameters[position]?.isSampler ? parameters[position] : []));
      if (targets?.length) for (const target of targets) passed.push([sampler, target]);
      else if (isSought(targets ? '' : (callee ?? ''))) found.add(sampler);
    });
  }
  // The set grows as it is walked.
  for (const sampler of found) for (const [from, to] of passed) if (to === sampler) found.add(from);
  return found;
}

/** Visits each name that is no member. `callee` is undefined unless the name begins an argument of a call. */
export function forEachArgument(
  body: readonly string[],
  visit: (at: number, callee: string | undefined, position: number) => void,
): void {
  const calls: { callee: string; position: number }[] = [];
  for (let at = 0; at < body.length; at++) {
    const [token, before, call] = [body[at], body[at - 1], calls[calls.length - 1]];
    if (token === '(') calls.push({ callee: before, position: 0 });
    else if (token === ')') calls.pop();
    else if (token === ',' && call) call.position++;
    else if (before !== '.')
      visit(at, before === '(' || before === ',' ? call?.callee : undefined, call?.position ?? 0);
  }
}

/** Each ends at a semicolon, or at the brace that closes a function. */
function itemsIn(tokens: readonly string[]): string[][] {
  const items: string[][] = [];
  let [start, depth, isFunction] = [0, 0, false];
  for (const [at, token] of tokens.entries()) {
    if (token === '{' && depth++ === 0) isFunction = tokens[at - 1] === ')';
    if (token === '}') depth--;
    if (depth > 0 || !(token === ';' || (token === '}' && isFunction))) continue;
    items.push(tokens.slice(start, at + 1));
    start = at + 1;
  }
  if (start < tokens.length) throw new Error('it ends in the middle of a declaration');
  return items;
}

function classify(tokens: string[]): GlslFunction | string[] {
  const open = tokens.indexOf('(');
  const close = tokens.includes('{') ? tokens.indexOf('{') - 1 : tokens.length - 2;
  const head = tokens.slice(0, Math.max(open, 0));
  if (open < 2 || tokens[close] !== ')' || head.includes('=') || head.includes('layout')) return tokens;
  const lists: string[][] = [[]];
  for (const token of tokens.slice(open + 1, close))
    if (token === ',') lists.push([]);
    else lists[lists.length - 1].push(token);
  const parameters = lists.map((list): Parameter => {
    const bracket = list.indexOf('[');
    const name = list.at(-1) === ']' ? list[bracket - 1] : list.at(-1);
    return { tokens: list, name, isSampler: bracket < 0 && list.some((token) => STREAMABLE.test(token)) };
  });
  return { result: head.slice(0, -1), name: tokens[open - 1], parameters, body: tokens.slice(close + 1) };
}

function samplersIn(tokens: readonly string[]): [name: string, isArray: boolean][] {
  const type = tokens.findIndex((token) => STREAMABLE.test(token));
  if (type < 0 || !tokens.includes('uniform') || tokens.includes('{')) return [];
  return tokens.flatMap((name, at): [string, boolean][] =>
    at === type + 1 || tokens[at - 1] === ',' ? [[name, tokens[at + 1] === '[']] : [],
  );
}
