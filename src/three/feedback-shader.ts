// Turns the WGSL that three.js has generated for a material into WGSL that reports what that samples. Only this file
// knows the shape of three's WGSL.
import library from '../../shaders/three.wgsl';

export interface Program {
  vertex: string;
  fragment: string;
}

export interface FeedbackOptions {
  /** The bindings that report, in the order of their entries in `mipstreamDraw.taps`. */
  taps: readonly string[];
  /** The first bind group that the program leaves free. */
  group: number;
  isSeeThrough: boolean;
}

interface EntryPoint {
  head: string;
  parameters: string[];
  body: string;
}

const MAIN = /@(?:vertex|fragment)\s+fn main\(([\s\S]*?)\) -> \w+ \{([\s\S]*)\}\s*$/;
const HAS_EFFECT = /\bmipstream(Tap|Discard|Depth)|\breturn\b|[(,]\s*&/;
const KEYWORDS = new Set(['if', 'else', 'for', 'while', 'loop', 'switch', 'case', 'default', 'break', 'continue']);

/** Whether the program reads the binding only by lookups that choose their own level, in the fragment stage. */
export function choosesLevel({ vertex, fragment }: Program, name: string): boolean {
  const count = (code: string, pattern: string): number => code.match(new RegExp(pattern, 'g'))?.length ?? 0;
  const uses = (code: string): number => count(withoutComments(code), `(?<!var )\\b${name}\\b`);
  return uses(vertex) === 0 && uses(fragment) === count(fragment, `\\btextureSample(Bias|Grad)?\\( ${name},`);
}

/** A shader that writes to storage would do so twice. */
export function canRunTwice({ fragment }: Program): boolean {
  return MAIN.test(fragment) && !/\bread_write\b|\btexture_storage_/.test(fragment);
}

export function hasDiscard({ fragment }: Program): boolean {
  return /\bdiscard\s*;/.test(fragment);
}

export function writesDepth({ fragment }: Program): boolean {
  return /\boutput\.depth\b/.test(fragment);
}

/** The program, cut down to what decides its lookups and its coverage, writing feedback in place of a colour. */
export function feedbackProgram(program: Program, options: FeedbackOptions): Program {
  const code = library.code.replace(/const MIPSTREAM_GROUP = \d+;/, `const MIPSTREAM_GROUP = ${options.group};`);
  const { head, parameters, body } = entryPointOf(redirect(program.fragment, options.taps));
  const helpers = head.slice(head.search(/\bfn \w+\s*\(|$/));
  const { statements, names } = liveStatements(body.replace(/\breturn\b[^;]*;\s*$/, ''), helpers);
  const inputs = parameters.filter((parameter) => names.has(nameOf(parameter)) && nameOf(parameter) !== 'fragCoord');
  const hasDepth = writesDepth(program);
  const report = `MipstreamOutput(mipstreamFeedback()${hasDepth ? ', mipstreamDepth' : ''})`;
  const finish = `{ ${options.isSeeThrough ? 'mipstreamKeepLane();' : ''} return ${report}; }`;
  const fragment = `${head}${code}
struct MipstreamOutput { @location(0) report: vec2u, ${hasDepth ? '@builtin(frag_depth) depth: f32' : ''} }
@fragment fn main(${[...inputs, '@builtin(position) mipstreamPosition: vec4f']}) -> MipstreamOutput {
let fragCoord = mipstreamBegin(mipstreamPosition);
${statements.join('\n').replace(/\breturn\b[^;]*;/g, finish)}
${finish}
}`;
  return { vertex: latchedVertex(program.vertex, new Set(inputs.map(nameOf))) + code, fragment };
}

/** Passes on only the varyings that are named, so that the compiler drops the work for the others. */
function latchedVertex(vertex: string, varyings: Set<string>): string {
  const { head, parameters, body } = entryPointOf(withoutComments(vertex));
  const members = listOf(/struct VaryingsStruct \{([^}]*)\}/.exec(head)?.[1] ?? '').filter(
    (member) => member.includes('@builtin') || varyings.has(nameOf(member)),
  );
  const values = members.map((member) => {
    const value = `varyings.${nameOf(member)}`;
    return /@builtin\(\s*position/.test(member) ? `mipstreamView.latch * ${value}` : value;
  });
  return `${head}
struct MipstreamVaryings { ${members} }
@vertex fn main(${parameters}) -> MipstreamVaryings {
${body.replaceAll('return varyings;', `return MipstreamVaryings(${values});`)}
}`;
}

/** Sends lookups and discards to the library, and keeps derivatives as they are at full size. */
function redirect(fragment: string, taps: readonly string[]): string {
  const scale = 'mipstreamView.scale';
  const lookups = /\b(textureSample(?:Bias|Grad)?|(?:dpd[xy]|fwidth)(?:Fine|Coarse)?)\s*\(/g;
  const redirected = replaceCalls(withoutComments(fragment), lookups, (name, parts) => {
    if (!name.startsWith('texture')) return `(${name}(${parts}) / ${scale})`;
    const tap = taps.indexOf(parts[0]);
    if (name.endsWith('Grad')) return tap < 0 ? undefined : `mipstreamTapGrad(${tap}u, ${parts.slice(0, 5)})`;
    const bias = name.endsWith('Bias') ? parts.splice(3, 1)[0] : '0.0';
    if (tap >= 0) return `mipstreamTap(${tap}u, ${parts.slice(0, 3)}, ${bias})`;
    if (!fragment.includes(`var ${parts[0]} : texture_2d<f32>`)) return undefined;
    parts.splice(3, 0, `(${bias}) - log2(${scale})`);
    return `textureSampleBias(${parts})`;
  });
  return redirected.replace(/\bdiscard\s*;/g, 'mipstreamDiscard();').replace(/\boutput\.depth\b/g, 'mipstreamDepth');
}

/** Works backwards, keeping each statement that has an effect or sets a name that a kept one reads. */
function liveStatements(body: string, helpers: string): { statements: string[]; names: Set<string> } {
  const names = new Set(wordsOf(helpers));
  const helperNames = [...helpers.matchAll(/\bfn (\w+)/g)].map(([, name]) => name);
  const helpersReport = /\bmipstream(Tap|Discard)/.test(helpers);
  const statements: string[] = [];
  for (const statement of statementsOf(body).reverse()) {
    const words = wordsOf(statement);
    const targets = [...statement.matchAll(/(?:^|[;{}])\s*(?:(?:let|var|const)\s+)?(\w+)/g)].map(([, name]) => name);
    const isLive =
      HAS_EFFECT.test(statement) ||
      targets.some((name) => names.has(name) && !KEYWORDS.has(name)) ||
      (helpersReport && helperNames.some((name) => words.includes(name)));
    if (!isLive) continue;
    statements.unshift(statement);
    for (const word of words) names.add(word);
  }
  return { statements, names };
}

/** Those at the top level. A block, with its `else`, is one. */
function statementsOf(body: string): string[] {
  const statements: string[] = [];
  let [start, depth] = [0, 0];
  for (const { 0: mark, index } of body.matchAll(/[({);]|\}(\s*else\b)?/g)) {
    if (mark === '(' || mark === '{') depth++;
    else if (mark !== ';') depth--;
    if (depth > 0 || (mark !== ';' && mark !== '}')) continue;
    statements.push(body.slice(start, index + 1).trim());
    start = index + 1;
  }
  return statements;
}

/** `calls` matches a function's name and its opening bracket. Inner calls are replaced before those around them. */
function replaceCalls(
  code: string,
  calls: RegExp,
  replace: (name: string, parts: string[]) => string | undefined,
): string {
  let result = code;
  for (const { 0: opening, 1: name, index } of [...code.matchAll(calls)].reverse()) {
    const parts: string[] = [];
    let start = index + opening.length;
    for (let at = start, depth = 1; depth > 0 && at < result.length; at++) {
      const character = result[at];
      if (character === '(') depth++;
      else if (character === ')') depth--;
      if (depth > 1 || (depth === 1 && character !== ',')) continue;
      parts.push(result.slice(start, at).trim());
      start = at + 1;
    }
    const replacement = replace(name, parts);
    if (replacement) result = result.slice(0, index) + replacement + result.slice(start);
  }
  return result;
}

function entryPointOf(code: string): EntryPoint {
  const match = MAIN.exec(code);
  if (!match) throw new Error('its shader has no entry point of the usual form');
  return { head: code.slice(0, match.index), parameters: listOf(match[1]), body: match[2] };
}

/** Three puts each parameter, and each member of a struct, on a line of its own. */
function listOf(text: string): string[] {
  return text.split(/,\s*\n/).flatMap((entry) => entry.trim() || []);
}

function nameOf(declaration: string): string {
  return /(\w+)\s*:/.exec(declaration)?.[1] ?? '';
}

function wordsOf(code: string): string[] {
  return code.match(/[A-Za-z_]\w*/g) ?? [];
}

function withoutComments(code: string): string {
  return code.replace(/\/\/.*|\/\*[\s\S]*?\*\//g, '');
}
