// Turns an app's WGSL into WGSL that reports what it samples. Each entry point becomes an ordinary function, which a new
// entry point calls.
import { builtinOf, type Field, membersOf, numberOf, parseModule, type WgslFunction } from './module.ts';
import { prune, withoutResult } from './prune.ts';
import { redirect } from './redirect.ts';
import { type BindingPlace, type ShaderStage, writesBuiltin } from './stage.ts';
import { isName, print, tokenize } from './tokens.ts';

export interface RewriteOptions {
  /** The text of shaders/tap.wgsl. */
  library: string;
  /** The variables of the textures that report, in the order of `mipstreamDraw.reports`. */
  reported: readonly string[];
  /** Of the library's first binding. Its second follows. */
  place: BindingPlace;
  isSeeThrough: boolean;
}

/** Each stage has one entry point. */
export type Rewrite = { vertex: string; fragment: string } | { declined: string };

const OWN_NAME = /^mipstream/i;
/** For a pipeline that only writes depth. */
const NO_FRAGMENT = parseModule('@fragment fn main() {}');
const builtinsByLibrary = new Map<string, Set<string>>();

/** Never throws. */
export function rewrite(vertex: ShaderStage, fragment: ShaderStage | undefined, options: RewriteOptions): Rewrite {
  try {
    const { group, binding } = options.place;
    const library = options.library
      .replace(/(?<=const MIPSTREAM_GROUP = )\d+/, `${group}`)
      .replace(/(?<=const MIPSTREAM_VIEW_BINDING = )\d+/, `${binding}`)
      .replace(/(?<=const MIPSTREAM_DRAW_BINDING = )\d+/, `${binding + 1}`);
    for (const stage of fragment ? [vertex, fragment] : [vertex]) checkStage(stage, options.library);
    const { code, locations } = rewriteFragment(fragment ?? emptyStage(), options);
    return { vertex: rewriteVertex(vertex, locations) + library, fragment: code + library };
  } catch (error) {
    return { declined: (error as Error).message };
  }
}

function emptyStage(): ShaderStage {
  const [entryPoint] = NO_FRAGMENT.functions.values();
  const functions = new Set([entryPoint]);
  return { module: NO_FRAGMENT, entryPoint, functions, variables: new Set(), textures: new Map() };
}

/** The built-in functions and types that the library relies on, which a module could declare anew. */
function builtinsOf(library: string): Set<string> {
  let builtins = builtinsByLibrary.get(library);
  if (!builtins) {
    const tokens = tokenize(library);
    const isBuiltin = (token: string, at: number): boolean =>
      isName(token) && (tokens[at + 1] === '(' || [':', '->'].includes(tokens[at - 1])) && tokens[at - 1] !== '@';
    builtins = new Set(tokens.filter(isBuiltin));
    builtinsByLibrary.set(library, builtins);
  }
  return builtins;
}

/** Throws unless the library can be joined to it. */
export function checkStage({ module, functions, variables }: ShaderStage, library: string): void {
  const builtins = builtinsOf(library);
  const locals = [...functions].flatMap(({ parameters, body }) => [...parameters.map(({ name }) => name), ...body]);
  const clash =
    [...module.names].find((name) => OWN_NAME.test(name) || builtins.has(name)) ??
    locals.find((name) => OWN_NAME.test(name));
  if (clash !== undefined) throw new Error(`its WGSL declares ${clash}, a name that the feedback needs`);
  if ([...variables].some((name) => module.variables.get(name)?.space[0] === 'immediate'))
    throw new Error('its WGSL reads immediate data');
}

/** Returns the locations of the varyings that are still read, too. */
function rewriteFragment(stage: ShaderStage, { reported, isSeeThrough }: RewriteOptions) {
  const { module, entryPoint } = stage;
  const functions = new Map([...stage.functions].map((each) => [each.name, redirect(module, each, reported)]));
  const { body: whole } = functions.get(entryPoint.name) ?? entryPoint;
  const result = writesBuiltin(stage, 'frag_depth') ? entryPoint.result : undefined;
  const { body, reads } = prune(result ? whole : withoutResult(whole), functions, new Set(module.variables.keys()));
  functions.set(entryPoint.name, { ...entryPoint, result, body });

  const inputs: Field[] = [];
  const inputFor = (field: Field, isRead: boolean): string => {
    if (builtinOf(field) === 'position') return 'mipstreamAt';
    if (!isRead) return `${print(field.type)}()`;
    inputs.push({ ...field, name: `mipstreamIn${inputs.length}` });
    return `mipstreamIn${inputs.length - 1}`;
  };
  const values = entryPoint.parameters.map((parameter) => {
    const members = membersOf(module, parameter);
    if (members[0] === parameter) return inputFor(parameter, reads(parameter.name));
    return `${print(parameter.type)}(${members.map((each) => inputFor(each, reads(parameter.name, each.name)))})`;
  });
  const depth = result && membersOf(module, result).find((member) => builtinOf(member) === 'frag_depth');
  const code = `${declarationsOf(stage, functions.values())}
struct MipstreamOutput { @location(0) report: vec2u, ${depth ? '@builtin(frag_depth) depth: f32' : ''} }
@fragment fn mipstreamMain(${[...inputs.map(withAttributes), '@builtin(position) mipstreamPosition: vec4f']}) -> MipstreamOutput {
let mipstreamAt = mipstreamBegin(mipstreamPosition);
${depth ? 'let mipstreamResult = ' : ''}${entryPoint.name}(${values});
${isSeeThrough ? 'mipstreamKeepLane();' : ''}
return MipstreamOutput(mipstreamFeedback()${depth ? `, ${resultOf(depth)}` : ''});
}
`;
  return { code, locations: new Set(inputs.map(({ attributes }) => numberOf(module, attributes, 'location'))) };
}

/** Passes on only those varyings, so that the compiler drops the work for the others. */
function rewriteVertex(stage: ShaderStage, locations: Set<number | undefined>): string {
  const { module, entryPoint } = stage;
  if (!entryPoint.result) throw new Error('its vertex stage returns nothing');
  const outputs = membersOf(module, entryPoint.result).filter(
    (member) => builtinOf(member) || locations.has(numberOf(module, member.attributes, 'location')),
  );
  const isPosition = (member: Field): boolean => builtinOf(member) === 'position';
  const members = outputs.map((member, at) => {
    // Only this promises that a depth pre-pass and the surface after it get the same depths.
    const attributes = isPosition(member) ? new Map([...member.attributes, ['invariant', []]]) : member.attributes;
    return withAttributes({ attributes, name: `out${at}`, type: member.type });
  });
  const inputs = entryPoint.parameters.map((parameter, at) => ({ ...parameter, name: `mipstreamIn${at}` }));
  const values = outputs.map((member) => (isPosition(member) ? 'mipstreamView.latch * ' : '') + resultOf(member));
  return `${declarationsOf(stage, stage.functions)}
struct MipstreamVaryings { ${members} }
@vertex fn mipstreamMain(${inputs.map(withAttributes)}) -> MipstreamVaryings {
let mipstreamResult = ${entryPoint.name}(${inputs.map(({ name }) => name)});
return MipstreamVaryings(${values});
}
`;
}

function resultOf({ name }: Field): string {
  return name ? `mipstreamResult.${name}` : 'mipstreamResult';
}

/** The app's own compiler has passed its control flow, by rules that it may have set for each function. */
export function declarationsOf({ module }: ShaderStage, functions: Iterable<WgslFunction>): string {
  const directives = module.directives.filter((tokens) => !tokens.includes('derivative_uniformity'));
  const plainFunctions = [...functions].map(({ name, parameters, result, body }) => {
    const list = parameters.map((parameter) => `${parameter.name}: ${print(parameter.type)}`);
    return `fn ${name}(${list})${result ? ` -> ${print(result.type)}` : ''} {\n${print(body)}\n}`;
  });
  const others = [...directives, ...module.others].map(print);
  return ['diagnostic(off, derivative_uniformity);', ...others, ...plainFunctions].join('\n');
}

export function withAttributes({ attributes, name, type }: Field): string {
  const list = [...attributes].map(([key, value]) => (value.length > 0 ? `@${key}(${print(value)})` : `@${key}`));
  return `${list.join(' ')} ${name && `${name}:`} ${print(type)}`;
}
