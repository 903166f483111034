// Cuts a fragment entry point down to what decides its lookups and its coverage. What is left says which varyings are
// needed, and the vertex stage's work for the others can go.
import type { WgslFunction } from './module.ts';
import { EFFECTS } from './redirect.ts';
import { closingOf, find, isName, type Tokens } from './tokens.ts';

/** What running some tokens may do, with the functions that they call. */
interface Reach {
  hasEffect: boolean;
  /** A name that is followed by a member is listed both alone and with the member. */
  reads: Set<string>;
  writes: Set<string>;
}

const DECLARES = new Set(['let', 'var', 'const']);
const BEFORE_STATEMENT = new Set([';', '{', '}', 'for']);
const KEYWORDS = new Set(
  '_ if else for while loop switch case default break continue continuing let var const'.split(' '),
);

/** Turns each `return value;` into statements that return nothing. */
export function withoutResult(body: Tokens): string[] {
  const tokens: string[] = [];
  for (let at = 0; at < body.length; at++) {
    if (body[at] !== 'return' || body[at + 1] === ';') tokens.push(body[at]);
    else {
      const end = find(body, ';', at);
      tokens.push('_', '=', ...body.slice(at + 1, end), ';', ...(end === body.length - 1 ? [] : ['return', ';']));
      at = end;
    }
  }
  return tokens;
}

/**
 * Works backwards, keeping each statement that has an effect or may set a name that a kept one reads.
 * @param variables Those of the module, through which functions may pass values.
 */
export function prune(body: Tokens, functions: ReadonlyMap<string, WgslFunction>, variables: ReadonlySet<string>) {
  const ofFunctions = new Map<string, Reach>();

  function reachOfFunction(name: string, { body: tokens }: WgslFunction): Reach {
    let reach = ofFunctions.get(name);
    if (!reach) {
      // Valid WGSL has no recursion. This ends it in any other.
      ofFunctions.set(name, { hasEffect: true, reads: new Set(), writes: new Set() });
      const { hasEffect, reads, writes } = reachOf(tokens);
      const shared = (names: Set<string>): Set<string> => new Set([...names].filter((each) => variables.has(each)));
      reach = { hasEffect, reads: shared(reads), writes: shared(writes) };
      ofFunctions.set(name, reach);
    }
    return reach;
  }

  function reachOf(tokens: Tokens): Reach {
    const reach: Reach = { hasEffect: false, reads: new Set(), writes: new Set() };
    for (const [at, token] of tokens.entries()) {
      if (!isName(token) || tokens[at - 1] === '.' || KEYWORDS.has(token)) continue;
      reach.hasEffect ||= EFFECTS.has(token);
      reach.reads.add(token).add(tokens[at + 1] === '.' ? `${token}.${tokens[at + 2]}` : `${token}.*`);
      if (mayBeSet(tokens, at)) reach.writes.add(token);
      const callee = functions.get(token);
      if (!callee) continue;
      const { hasEffect, reads, writes } = reachOfFunction(token, callee);
      reach.hasEffect ||= hasEffect;
      for (const name of reads) reach.reads.add(name);
      for (const name of writes) reach.writes.add(name);
    }
    return reach;
  }

  const statements = statementsOf(body);
  // What is written through a pointer that has a name cannot be told from the tokens.
  const keepsAll = statements.some(namesPointer);
  const reads = new Set<string>();
  const kept: Tokens[] = [];
  for (const statement of statements.reverse()) {
    const reach = reachOf(statement);
    const isLive = reach.hasEffect || statement.includes('return') || [...reach.writes].some((name) => reads.has(name));
    if (!isLive && !keepsAll) continue;
    kept.push(statement);
    for (const name of reach.reads) reads.add(name);
  }
  return {
    body: kept.reverse().flat(),
    /** Whether what is left reads a name, or one member of it. */
    reads: (name: string, member?: string): boolean =>
      member === undefined ? reads.has(name) : reads.has(`${name}.${member}`) || reads.has(`${name}.*`),
  };
}

/** It is declared, it begins a statement, or its address is taken. */
function mayBeSet(tokens: Tokens, at: number): boolean {
  let before = at - 1;
  while (tokens[before] === '(') before--;
  const token = tokens[before];
  if (before < 0 || BEFORE_STATEMENT.has(token) || DECLARES.has(token) || token === '&') return true;
  return tokens[at - 4] === 'var' && tokens[at - 2] === 'function';
}

function namesPointer(tokens: Tokens): boolean {
  return tokens.some((token, at) => {
    if (token !== '&') return false;
    let before = at - 1;
    while (tokens[before] === '(') before--;
    return tokens[before] === '=';
  });
}

/** Those at the top level. A block, with its `else`, is one. */
function statementsOf(body: Tokens): Tokens[] {
  const statements: Tokens[] = [];
  for (let start = 0, at = 0; at < body.length; at++) {
    if (body[at] === '(' || body[at] === '{') at = closingOf(body, at);
    if (body[at] !== ';' && (body[at] !== '}' || body[at + 1] === 'else')) continue;
    statements.push(body.slice(start, at + 1));
    start = at + 1;
  }
  return statements;
}
