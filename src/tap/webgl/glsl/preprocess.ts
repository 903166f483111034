// The preprocessor of GLSL ES. Engines switch most of a shader on and off with it, so nothing can be told from the text before it has run.
const TOKEN = /[A-Za-z_]\w*|\.?\d(?:[eE][+-]|[\w.])*|<<=?|>>=?|\+\+|--|&&|\|\||\^\^|[-+*/%<>=!&|^]=|\S/g;
/** Marks a macro's name that has come from its own expansion, and so stays as it is. */
const SPENT = '\0';
/** No real shader comes near it, and macros that double each other would never end. */
const MAX_STEPS = 2_000_000;

type Operator = (a: number, b: number) => number | boolean;
/** From the weakest to the strongest. */
const OPERATORS: Record<string, Operator>[] = [
  { '||': (a, b) => Boolean(a || b) },
  { '&&': (a, b) => Boolean(a && b) },
  { '|': (a, b) => a | b },
  { '^': (a, b) => a ^ b },
  { '&': (a, b) => a & b },
  { '==': (a, b) => a === b, '!=': (a, b) => a !== b },
  { '<': (a, b) => a < b, '>': (a, b) => a > b, '<=': (a, b) => a <= b, '>=': (a, b) => a >= b },
  { '<<': (a, b) => a << b, '>>': (a, b) => a >> b },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': (a, b) => (a / b) | 0, '%': (a, b) => (a % b) | 0 },
];

interface Macro {
  readonly parameters?: readonly string[];
  readonly body: readonly string[];
}

export interface Preprocessed {
  /** The lines that turn extensions on. */
  readonly extensions: string[];
  readonly tokens: string[];
}

const tokenize = (text: string): string[] => text.match(TOKEN) ?? [];

/** Throws where the text is no GLSL. @param defines Macros that are there from the start. */
export function preprocess(source: string, defines: Readonly<Record<string, string>>): Preprocessed {
  const expander = new Expander(defines);
  const { macros } = expander;
  const extensions: string[] = [];
  const parts: string[][] = [];
  let text: string[] = [];
  const flush = (): void => {
    parts.push(expander.expand(tokenize(text.join('\n'))));
    text = [];
  };
  /** For each `#if` that is open. */
  const branches: ('taking' | 'waiting' | 'done')[] = [];
  const plain = source.replace(/\\\r?\n/g, '').replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, ' ');
  for (const line of plain.split('\n')) {
    const isTaken = (branches.at(-1) ?? 'taking') === 'taking';
    const [, directive, rest] = /^\s*#\s*(\w*)(.*)/s.exec(line) ?? [];
    if (directive === undefined) {
      if (isTaken) text.push(line);
    } else if (/^if(n?def)?$/.test(directive)) {
      const condition = { if: rest, ifdef: `defined ${rest}`, ifndef: `!defined ${rest}` }[directive] as string;
      branches.push(!isTaken ? 'done' : expander.holds(condition) ? 'taking' : 'waiting');
    } else if (/^(elif|else|endif)$/.test(directive)) {
      const branch = branches.pop();
      if (!branch) throw new Error(`it has an #${directive} with no #if`);
      if (directive !== 'endif')
        branches.push(
          branch !== 'waiting' ? 'done' : directive === 'else' || expander.holds(rest) ? 'taking' : 'waiting',
        );
    } else if (isTaken && /^(define|undef)$/.test(directive)) {
      const [, name, list, body] = /^\s*(\w+)(?:\(([^)]*)\))?(.*)/s.exec(rest) ?? [];
      if (!name) throw new Error(`it has a #${directive} with no name`);
      flush();
      if (directive === 'undef') macros.delete(name);
      else
        macros.set(name, {
          parameters: list === undefined ? undefined : (list.match(/\w+/g) ?? []),
          body: tokenize(body),
        });
    } else if (isTaken && directive === 'extension') {
      extensions.push(line.trim());
      macros.set(tokenize(rest)[0], { body: ['1'] });
    }
  }
  flush();
  return { extensions, tokens: parts.flat().map((token) => (token[0] === SPENT ? token.slice(1) : token)) };
}

class Expander {
  readonly macros = new Map<string, Macro>();
  private readonly active = new Set<string>();
  private steps = 0;

  constructor(defines: Readonly<Record<string, string>>) {
    for (const [name, body] of Object.entries(defines)) this.macros.set(name, { body: tokenize(body) });
  }

  holds(condition: string): boolean {
    const known = condition.replace(
      /\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))/g,
      (_, inner, bare) => ` ${Number(this.macros.has(inner ?? bare))} `,
    );
    return evaluate(this.expand(tokenize(known)).reverse(), 0) !== 0;
  }

  expand(tokens: readonly string[]): string[] {
    const { macros, active } = this;
    const output: string[] = [];
    /** Backwards. An object marks the end of a macro's expansion. */
    const input: (string | { ends: string })[] = [...tokens].reverse();
    const next = (): string | undefined => {
      let item = input.pop();
      for (; typeof item === 'object'; item = input.pop()) active.delete(item.ends);
      return item;
    };
    for (let token = next(); token !== undefined; token = next()) {
      const macro = macros.get(token);
      if (!macro || active.has(token)) {
        output.push(macro ? SPENT + token : token);
        continue;
      }
      if (macro.parameters && input.findLast((item) => typeof item === 'string') !== '(') {
        output.push(token);
        continue;
      }
      const body = macro.parameters ? this.substitute(macro, argumentsFrom(next)) : macro.body;
      this.steps += 1 + body.length;
      if (this.steps > MAX_STEPS) throw new Error('its macros never end');
      active.add(token);
      input.push({ ends: token });
      for (let at = body.length - 1; at >= 0; at--) input.push(body[at]);
    }
    return output;
  }

  private substitute({ parameters = [], body }: Macro, given: string[][]): string[] {
    return body.flatMap((token) => {
      const argument = given[parameters.indexOf(token)];
      return argument ? this.expand(argument) : token;
    });
  }
}

/** Reads from the opening bracket to the closing one. */
function argumentsFrom(next: () => string | undefined): string[][] {
  const all: string[][] = [[]];
  next();
  for (let depth = 0, token = next(); depth > 0 || token !== ')'; token = next()) {
    if (token === undefined) throw new Error("a macro's arguments never end");
    depth += Number(token === '(') - Number(token === ')');
    if (token === ',' && depth === 0) all.push([]);
    else all[all.length - 1].push(token);
  }
  return all;
}

/** @param tokens Backwards. It takes those that it has read. */
function evaluate(tokens: string[], strength: number): number {
  const operators = OPERATORS[strength];
  if (operators) {
    let value = evaluate(tokens, strength + 1);
    while (Object.hasOwn(operators, tokens.at(-1) ?? ''))
      value = Number(operators[tokens.pop() as string](value, evaluate(tokens, strength + 1)));
    return value;
  }
  const token = tokens.pop() ?? '';
  if (token === '(') return [evaluate(tokens, 0), tokens.pop()][0] as number;
  if (!/^[-+!~]$/.test(token)) return Number.parseInt(token, /^0\d/.test(token) ? 8 : undefined) || 0;
  const value = evaluate(tokens, strength);
  return { '-': -value, '+': value, '!': Number(!value), '~': ~value }[token] as number;
}
