import { dirname, join } from 'node:path';
import { type Node, nodesIn, nodesOf } from './syntax.ts';

const DECLARATION = /^(ClassDeclaration|TS(Interface|TypeAlias)Declaration|TSDeclareFunction|VariableDeclarator)$/;

export const declarationsIn = (file: string): Node[] => nodesIn(file).filter(({ type }) => DECLARATION.test(type));

/**
 * Every declaration that an app can reach from the exports of the entries. Names are followed through the imports,
 * since a public type and an internal one may have the same name.
 * @param core The file that `mipstream` stands for.
 */
export function publicDeclarations(core: string, entries: readonly string[]): Node[] {
  const found: Node[] = [];
  const followed = new Set<string>();

  /** @param name Without one, all that the file has. */
  function follow(file: string, name?: string): void {
    if (followed.has(`${file} ${name}`)) return;
    followed.add(`${file} ${name}`);
    const matches = (node?: Node): boolean => name === undefined || node?.name === name;
    const followInto = ({ value }: Node, inner?: string): void => {
      if (value === 'mipstream') follow(core, inner);
      else if (String(value).startsWith('.'))
        follow(join(dirname(file), String(value).replace(/\.[jt]s$/, '.d.ts')), inner);
    };
    for (const { type, source, specifiers = [] } of nodesIn(file)) {
      if (source && type === 'ExportAllDeclaration') followInto(source, name);
      for (const { local, imported, exported } of specifiers.filter((each) => matches(each.exported ?? each.local))) {
        if (source) followInto(source, (exported ? local : imported)?.name);
        else follow(file, local?.name);
      }
    }
    const declarations = declarationsIn(file).filter(({ id }) => matches(id));
    found.push(...declarations);
    for (const node of nodesOf(declarations)) {
      if (node.source) followInto(node.source, node.qualifier?.name);
      else if (node.name) follow(file, node.name);
    }
  }

  for (const entry of entries) follow(entry);
  return found;
}
