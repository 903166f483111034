/** The brackets of a template list, as in `array<f32, 3>`. They are tokens of their own, unlike those that compare. */
export const TEMPLATE_START = '‹';
const TEMPLATE_END = '›';

export type Tokens = readonly string[];

/** From `start` up to, but not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

const BLANK = /[\s\u0085\u200e\u200f]+|\/\/[^\n\v\f\r\u0085\u2028\u2029]*/u;
const NUMBER = /0[xX][\da-fA-F.]+(?:[pP][+-]?\d+)?[iufh]?|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[iufh]?/u;
const NAME = /[\p{XID_Start}_]\p{XID_Continue}*/u;
const OPERATOR = /\/\*|<<=|>>=|&&|\|\||->|<<|>>|\+\+|--|[-+*/%&|^!=<>]=|[-+*/%&|^!=<>~@.,:;(){}[\]]/u;
const TOKEN = new RegExp(`(${BLANK.source})|${NUMBER.source}|${NAME.source}|${OPERATOR.source}`, 'uy');
const STARTS_AS_NAME = /^[\p{XID_Start}_]/u;
const OPENERS = new Set(['(', '[', '{', TEMPLATE_START]);
const CLOSERS = new Set([')', ']', '}', TEMPLATE_END]);

export function isName(token: string | undefined): token is string {
  return token !== undefined && STARTS_AS_NAME.test(token);
}

/** Leaves out blanks and comments. Throws at what is no WGSL. */
export function tokenize(code: string): string[] {
  const tokens: string[] = [];
  // Template lists are found as in section 3.9 of the WGSL specification.
  const candidates: { at: number; depth: number }[] = [];
  let depth = 0;
  for (let at = 0; at < code.length; ) {
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(code);
    if (!match) throw new Error(`its WGSL has the stray character ${code[at]}`);
    let token = match[0];
    if (token === '/*') {
      at = endOfComment(code, at);
      continue;
    }
    const candidate = candidates.at(-1);
    if (token[0] === '>' && candidate?.depth === depth) {
      tokens[candidate.at] = TEMPLATE_START;
      candidates.pop();
      token = TEMPLATE_END;
    } else if (token === '<' && isName(tokens.at(-1))) candidates.push({ at: tokens.length, depth });
    else if (token === '(' || token === '[') depth++;
    else if (token === ')' || token === ']' || token === '&&' || token === '||') {
      while ((candidates.at(-1)?.depth ?? -1) >= depth) candidates.pop();
      if (token.length === 1) depth = Math.max(0, depth - 1);
    } else if (token === ';' || token === '{' || token === ':' || token === '=') depth = candidates.length = 0;
    at += token.length;
    if (match[1] === undefined) tokens.push(token);
  }
  return tokens;
}

export function print(tokens: Tokens): string {
  return tokens.join(' ').replaceAll(TEMPLATE_START, '<').replaceAll(TEMPLATE_END, '>').replaceAll('; ', ';\n');
}

/** The place of the bracket that closes the one at `opening`. */
export function closingOf(tokens: Tokens, opening: number): number {
  let depth = 0;
  for (let at = opening; at < tokens.length; at++) {
    if (OPENERS.has(tokens[at])) depth++;
    else if (CLOSERS.has(tokens[at]) && --depth === 0) return at;
  }
  throw new Error('its WGSL has a bracket that is not closed');
}

/** The place of the first of `wanted` that is inside no bracket, or else `end`. */
export function find(tokens: Tokens, wanted: string, start: number, end = tokens.length): number {
  for (let at = start; at < end; at++) {
    if (tokens[at] === wanted) return at;
    if (OPENERS.has(tokens[at])) at = closingOf(tokens, at);
  }
  return end;
}

/** The items of the list that opens at `opening`. */
export function itemsOf(tokens: Tokens, opening: number): Span[] {
  const closing = closingOf(tokens, opening);
  const items: Span[] = [];
  for (let start = opening + 1; start < closing; ) {
    const end = find(tokens, ',', start, closing);
    items.push({ start, end });
    start = end + 1;
  }
  return items;
}

/** The place of the span's only token, within any parentheses. -1 if it has more. */
export function loneTokenOf(tokens: Tokens, { start, end }: Span): number {
  if (end - start === 1) return start;
  const isWrapped = tokens[start] === '(' && tokens[end - 1] === ')';
  return isWrapped ? loneTokenOf(tokens, { start: start + 1, end: end - 1 }) : -1;
}

/** Block comments nest. */
function endOfComment(code: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(code); mark; mark = marks.exec(code)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  throw new Error('its WGSL has a comment that is not closed');
}
