import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseSync } from 'rolldown/utils';

/** As much of an ESTree node as the build reads. */
export interface Node {
  type: string;
  start: number;
  end: number;
  name?: string;
  value?: unknown;
  computed?: boolean;
  shorthand?: boolean;
  declare?: boolean;
  accessibility?: string;
  id?: Node;
  init?: Node;
  superClass?: Node;
  exported?: Node;
  imported?: Node;
  local?: Node;
  source?: Node;
  typeName?: Node;
  qualifier?: Node;
  specifiers?: Node[];
  key?: Node;
  object?: Node;
  property?: Node;
  properties?: Node[];
}

export function nodesOf(tree: unknown): Node[] {
  if (typeof tree !== 'object' || tree === null) return [];
  const inner = Object.values(tree).flatMap(nodesOf);
  return 'type' in tree ? [tree as Node, ...inner] : inner;
}

const parsed = new Map<string, Node[]>();

export function nodesIn(file: string): Node[] {
  const code = readFileSync(file, 'utf8');
  const nodes = parsed.get(code) ?? nodesOf(parseSync(file, code).program);
  parsed.set(code, nodes);
  return nodes;
}

/** The property that a node declares, sets or reads by name. */
export function propertyOf({ computed, key, property }: Node): string | undefined {
  return computed ? undefined : (key ?? property)?.name;
}

export function propertiesOf(nodes: readonly Node[]): string[] {
  return nodes.flatMap((node) => propertyOf(node) ?? []);
}

export function filesIn(folder: string, pattern: RegExp): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names.filter((name) => pattern.test(name)).map((name) => join(folder, name));
}
