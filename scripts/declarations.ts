// Reads .d.ts files into what a reader needs of each export: its signature, its comment and its members.
// A type that no entry exports is written out where it is used, since an app could not import its name.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Node, nodesIn, nodesOf } from './syntax.ts';

export interface Described {
  signature: string;
  comment: string;
  /** Its own, or those of each `{…}` in its signature. */
  members: Described[];
}

export interface Declared extends Described {
  name: string;
  isClass: boolean;
}

interface Statement extends Node {
  kind?: string;
  declaration?: Statement;
  declarations?: Statement[];
  body?: Statement & { body?: Statement[] };
  extends?: Statement[];
  superTypeArguments?: Node;
  typeAnnotation?: Statement;
  expression?: Node;
  exprName?: Node;
}

interface Place {
  file: string;
  /** With any `export` before it. */
  statement: Statement;
  node: Statement;
}

export class Declarations {
  /** The name under which each declaration is exported. */
  private readonly names = new Map<Statement, string>();
  private readonly seen = new Set<Statement>();

  constructor(entries: readonly string[]) {
    for (const [name, { node }] of entries.flatMap(exportsOf)) this.names.set(node, name);
  }

  /** An entry's exports, less all that an earlier entry has had. */
  newIn(entry: string): Declared[] {
    const found = exportsOf(entry).filter(([, { node }]) => !this.seen.has(node) && this.seen.add(node));
    return found
      .map(([name, place]) => ({
        name,
        isClass: place.node.type === 'ClassDeclaration',
        ...this.declared(name, place),
      }))
      .sort((a, b) => Number(b.isClass) - Number(a.isClass) || a.name.localeCompare(b.name, 'en'));
  }

  private declared(name: string, place: Place): Described {
    const { file, statement, node } = place;
    const comment = commentBefore(textOf(file), statement.start);
    if (!node.body) return { ...this.describe(file, node, [node]), comment };
    const { bases, members } = this.shapeOf(place, [node]);
    return { signature: bases.length > 0 ? `${name} extends ${bases.join(', ')}` : '', comment, members };
  }

  /** Of a class or an interface. The members of a base that is not exported count as its own. */
  private shapeOf({ file, node }: Place, within: Statement[]): { bases: string[]; members: Described[] } {
    const { superClass, superTypeArguments = superClass } = node;
    const heritage = superClass
      ? [{ ...superClass, end: (superTypeArguments ?? superClass).end }]
      : (node.extends ?? []);
    const shapes = heritage.map((base: Statement) => {
      const place = resolve(file, (base.expression ?? base).name);
      if (place?.node.body && !this.names.has(place.node)) return this.shapeOf(place, within);
      const { signature, members } = this.describe(file, base, within);
      // An `Omit` takes some away.
      return {
        bases: [signature],
        members: members.filter((each) => !signature.includes(`'${/^\w+/.exec(each.signature)}'`)),
      };
    });
    const own = (node.body?.body ?? [])
      .filter(({ accessibility, kind }) => !accessibility && kind !== 'set')
      .map((member) => this.describe(file, member, within));
    return {
      bases: shapes.flatMap(({ bases }) => bases),
      members: [...own, ...shapes.flatMap(({ members }) => members)],
    };
  }

  /** @param within The declarations that are being written out, one inside the other. */
  private describe(file: string, node: Statement, within: Statement[]): Described {
    const text = textOf(file);
    const members: Described[] = [];
    let [signature, end] = ['', node.start];
    for (const use of (nodesOf(node) as Statement[]).sort((a, b) => a.start - b.start)) {
      const name = use.typeName ?? use.expression ?? use.exprName;
      const place = resolve(file, name?.name);
      if (!name || !place || name.start < end) continue;
      const exported = this.names.get(place.node);
      const written = exported ? { signature: exported, members: [] } : this.writtenOut(place, within);
      const isBound =
        text[name.end] === '[' || (written.signature.includes('=>') && use !== node.typeAnnotation?.typeAnnotation);
      const needsBrackets = isBound && /[|&]|=>/.test(written.signature);
      signature +=
        text.slice(end, exported ? name.start : use.start) +
        (needsBrackets ? `(${written.signature})` : written.signature);
      members.push(...written.members);
      end = name.end;
    }
    return {
      signature: tidy(signature + text.slice(end, node.end)),
      comment: commentBefore(text, node.start),
      members,
    };
  }

  private writtenOut(place: Place, within: Statement[]): Omit<Described, 'comment'> {
    const { file, node } = place;
    if (within.includes(node)) throw new Error(`${nameOf(node)} refers to itself, so it must be exported.`);
    const type = node.declarations?.[0].id as Statement | undefined;
    const meaning = type?.typeAnnotation?.typeAnnotation ?? node.typeAnnotation;
    if (meaning) return this.describe(file, meaning, [...within, node]);
    const { bases, members } = this.shapeOf(place, [...within, node]);
    return { signature: [...bases, '{…}'].join(' & '), members };
  }
}

const textOf = (file: string): string => readFileSync(file, 'utf8');

function statementsIn(file: string): Statement[] {
  return (nodesIn(file)[0] as unknown as { body: Statement[] }).body;
}

function nameOf(statement: Statement): string | undefined {
  const node = statement.declaration ?? statement;
  return (node.declarations?.[0] ?? node).id?.name;
}

function exportsOf(entry: string): [name: string, place: Place][] {
  return statementsIn(entry)
    .filter(({ type }) => type === 'ExportNamedDeclaration')
    .flatMap((each) => nameOf(each) ?? each.specifiers?.map(({ exported }) => exported?.name ?? '') ?? [])
    .map((name) => [name, resolve(entry, name) as Place]);
}

/** Follows imports and exports inside the package. */
function resolve(file: string, name: string | undefined): Place | undefined {
  for (const statement of name ? statementsIn(file) : []) {
    if (nameOf(statement) === name) return { file, statement, node: statement.declaration ?? statement };
    const specifier = statement.specifiers?.find(({ exported, local }) => (exported ?? local)?.name === name);
    const from = statement.source?.value as string | undefined;
    if (specifier && from?.startsWith('.'))
      return resolve(
        join(dirname(file), from.replace(/\.ts$/, '.d.ts')),
        (specifier.imported ?? specifier.local)?.name,
      );
  }
  return undefined;
}

function tidy(code: string): string {
  return code
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/\b(declare|readonly) /g, '')
    .replace(/^get (\w+)\(\)/, '$1')
    .replace(/\(\[([^\]]*)\]\)\[number\]/g, (_, list: string) => list.replaceAll(', ', ' | '))
    .replace(/\s+/g, ' ')
    .replace(/;( }| ?$)/g, '$1')
    .trim();
}

function commentBefore(text: string, start: number): string {
  const before = text.slice(0, start).trimEnd();
  if (!before.endsWith('*/')) return '';
  return before
    .slice(before.lastIndexOf('/**') + 3, -2)
    .replace(/\s*\n\s*\*?/g, ' ')
    .replace(/@param (\w+)/g, '`$1`:')
    .replace('@returns', 'It returns:')
    .replace('@deprecated', '**Deprecated.**')
    .replace(/\s+/g, ' ')
    .trim();
}
