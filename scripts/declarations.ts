// Reads .d.ts files into what a reader needs of each name: its signature, its comment and its members.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseSync } from 'rolldown/utils';
import { type Node, nodesOf } from './syntax.ts';

interface Described {
  signature: string;
  comment: string;
}

export interface Declared extends Described {
  name: string;
  members: Described[];
}

interface Statement extends Node {
  declaration?: Statement;
  declarations?: Statement[];
  specifiers?: (Node & { local: Node; imported?: Node; exported?: Node })[];
  body?: Statement & { body?: Statement[] };
  typeName?: Node;
  expression?: Node;
  exprName?: Node;
}

export class Declarations {
  private readonly seen = new Set<string>();

  /** An entry's exports, and the types that they mention, less all that an earlier entry has had. */
  newIn(entry: string): Declared[] {
    const exported = statementsIn(entry).filter(({ type }) => type === 'ExportNamedDeclaration');
    const names = exported.flatMap(
      (each) => nameOf(each) ?? each.specifiers?.map(({ exported: as }) => as?.name ?? '') ?? [],
    );
    const queue = names.map((name) => ({ file: entry, name, isExport: true }));
    const found: Declared[] = [];
    for (const { file, name, isExport } of queue) {
      const place = resolve(file, name);
      const node = place?.statement.declaration ?? place?.statement;
      if (!place || !node || this.seen.has(place.file + nameOf(node))) continue;
      this.seen.add(place.file + nameOf(node));
      const text = readFileSync(place.file, 'utf8');
      const members = (node.body?.body ?? []).filter(({ accessibility }) => !accessibility);
      const head = tidy(text.slice(node.start, node.body?.start ?? node.end));
      found.push({
        name: isExport ? name : (nameOf(node) ?? name),
        signature: members.length > 0 && !head.includes(' extends ') ? '' : head,
        comment: commentBefore(text, place.statement.start),
        members: members.map(({ start, end }) => ({
          signature: tidy(text.slice(start, end)),
          comment: commentBefore(text, start),
        })),
      });
      for (const { typeName, expression, exprName } of nodesOf(node) as Statement[]) {
        const mentioned = (typeName ?? expression ?? exprName)?.name;
        if (mentioned) queue.push({ file: place.file, name: mentioned, isExport: false });
      }
    }
    const isClass = ({ members }: Declared): number =>
      Number(members.some(({ signature }) => signature.startsWith('constructor')));
    return found.sort((a, b) => isClass(b) - isClass(a) || a.name.localeCompare(b.name, 'en'));
  }
}

function statementsIn(file: string): Statement[] {
  return parseSync(file, readFileSync(file, 'utf8')).program.body as unknown as Statement[];
}

function nameOf(statement: Statement): string | undefined {
  const node = statement.declaration ?? statement;
  return (node.declarations?.[0] ?? node).id?.name;
}

/** Follows imports and exports inside the package. */
function resolve(file: string, name: string): { file: string; statement: Statement } | undefined {
  for (const statement of statementsIn(file)) {
    if (nameOf(statement) === name) return { file, statement };
    const specifier = statement.specifiers?.find(({ exported, local }) => (exported ?? local).name === name);
    const from = statement.source?.value as string | undefined;
    if (specifier && from?.startsWith('.'))
      return resolve(
        join(dirname(file), from.replace(/\.ts$/, '.d.ts')),
        (specifier.imported ?? specifier.local).name ?? '',
      );
  }
  return undefined;
}

function tidy(code: string): string {
  const bare = code.replace(/\/\*\*.*?\*\//gs, '').replace(/\b(declare|readonly|get) /g, '');
  return bare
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
