// An app's minifier shortens no property, since it cannot know which are internal. Here that is known.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn, type Node, nodesIn, nodesOf, propertiesOf, propertyOf } from './syntax.ts';

const DECLARATION = /^(ClassDeclaration|TS(Interface|TypeAlias)Declaration|TSDeclareFunction|VariableDeclarator)$/;
const CLASS_MEMBER = /^(PropertyDefinition|MethodDefinition)$/;
const LETTERS = [...'etnriasolcudfphmgvybwxkjqzETNRIASOLCUDFPHMGVYBWXKJQZ'];
/** Single letters are for private members, and every class has them all to itself. */
const PAIRS = LETTERS.flatMap((first) => LETTERS.slice(0, 26).map((second) => first + second));

/** Renames the internal properties of the package's bundles in place. `folder` must hold their declarations too. */
export class MemberShortener {
  private readonly declarations: Node[];
  /** All that an app can reach from the exports of the entries. */
  private readonly publicTypes: Set<string>;

  /** @param entries Their declarations, in that folder. */
  constructor(
    private readonly folder: string,
    entries: readonly string[],
  ) {
    const nodes = filesIn(join(folder, 'types'), /\.d\.ts$/).flatMap(nodesIn);
    this.declarations = nodes.filter(({ type }) => DECLARATION.test(type));
    // A parameter or a method may have the name of an internal function, so only the names of types are followed.
    const typesOf = (list: Node[]): string[] => list.flatMap(({ name = '' }) => (/^[A-Z]/.test(name) ? name : []));
    const own = entries.flatMap((entry) => nodesIn(join(folder, entry)));
    this.publicTypes = new Set([...typesOf(own), ...own.flatMap(({ exported }) => exported?.name ?? [])]);
    for (const name of this.publicTypes) for (const other of typesOf(this.declared(name))) this.publicTypes.add(other);
  }

  /**
   * Renames private members, and properties that these files both define and read. One of the latter stays if it is
   * public or the platform's, if one of the `others` has it, or if a string spells it.
   * @param foreign Every word of the engines whose objects these files touch. Those stay too.
   */
  shorten(own: readonly string[], others: readonly string[], foreign?: ReadonlySet<string>): void {
    const parse = (file: string): Node[] => nodesIn(join(this.folder, file));
    const files = own.map((file) => ({ file, nodes: parse(file) }));
    const nodes = files.flatMap((each) => each.nodes);
    const othersNames = propertiesOf(others.flatMap(parse));
    const kept = new Set([
      ...(foreign ?? []),
      ...this.publicNames(),
      ...platformNames(),
      ...othersNames,
      ...nodes.map(({ value }) => value),
      // A chunk that is imported late is read as an object.
      ...nodes.map(({ exported }) => exported?.name),
    ]);
    const taken = new Set(propertiesOf(nodes));
    // The letters of a class and of its subclass would collide.
    const roots = nodes.filter(({ init }) => !(foreign && init?.superClass));
    const names = new Map(roots.flatMap((node) => this.privateRenames(node, taken)));
    const rest = nodes.filter((node) => propertyOf(node) && !kept.has(propertyOf(node)) && !names.has(node));
    const isDefinition = ({ key, object }: Node): boolean => key !== undefined || object?.type === 'ThisExpression';
    const isRead = ({ type, property }: Node): boolean => property !== undefined || CLASS_MEMBER.test(type);
    const [defined, read] = [isDefinition, isRead].map((test) => new Set(propertiesOf(rest.filter(test))));
    const internal = rest.filter((node) => [defined, read].every((set) => set.has(propertyOf(node) ?? '')));
    for (const [node, name] of renames(internal, PAIRS, new Set([...taken, ...othersNames, ...(foreign ?? [])])))
      names.set(node, name);
    for (const { file, nodes: fileNodes } of files) rewrite(join(this.folder, file), fileNodes, names);
  }

  /** For a variable that holds a class: the private members that it touches only through `this`. */
  private privateRenames({ id, init }: Node, taken: ReadonlySet<string>): [Node, string][] {
    if (init?.type !== 'ClassExpression') return [];
    // Classes of two engines may have one name, to which the bundler adds a number.
    const members = this.declared(id?.name?.replace(/\$\d+$/, '')).filter(({ type }) => CLASS_MEMBER.test(type));
    const declared = members.filter(({ accessibility }) => accessibility === 'private');
    const nodes = nodesOf(init);
    const own = new Set([
      ...nodes.filter(({ type, object }) => CLASS_MEMBER.test(type) || object?.type === 'ThisExpression'),
      ...nodes.flatMap((node) => (node.init?.type === 'ThisExpression' && node.id?.properties) || []),
    ]);
    const names = new Set(propertiesOf(declared));
    names.delete('constructor');
    for (const name of propertiesOf(members.filter((member) => !declared.includes(member)))) names.delete(name);
    for (const name of propertiesOf(nodes.filter((node) => !own.has(node)))) names.delete(name);
    // An app's subclass may well have a `t` or an `x` of its own.
    const choices = this.publicTypes.has(id?.name ?? '') ? LETTERS.map((letter) => `$${letter}`) : LETTERS;
    return renames(
      [...own].filter((node) => names.has(propertyOf(node) ?? '')),
      choices,
      taken,
    );
  }

  private publicNames(): string[] {
    const nodes = [...this.publicTypes].flatMap((name) => this.declared(name));
    return propertiesOf(nodes.filter(({ accessibility }) => accessibility !== 'private'));
  }

  private declared(name: string | undefined): Node[] {
    return nodesOf(this.declarations.filter(({ id }) => id?.name === name));
  }
}

/** Every member of the browser's and the language's own objects. */
function platformNames(): string[] {
  const files = [
    ...filesIn('node_modules/@typescript', /lib\.(dom|es).*\.d\.ts$/),
    'node_modules/@webgpu/types/dist/index.d.ts',
  ];
  const names = files.flatMap(
    (file) => readFileSync(file, 'utf8').match(/(?<=^ +(?:readonly |[gs]et )?)\w+(?=\??[:(<])/gm) ?? [],
  );
  if (!names.includes('byteLength')) throw new Error("TypeScript's declarations of the platform were not found.");
  return names;
}

function renames(nodes: Node[], choices: string[], taken: ReadonlySet<string>): [Node, string][] {
  const free = choices.filter((name) => !taken.has(name));
  const short = new Map([...new Set(propertiesOf(nodes))].map((name, index) => [name, free[index] ?? name]));
  return nodes.map((node) => [node, short.get(propertyOf(node) ?? '') ?? '']);
}

/** Only the names change, so the comments that bundlers read stay. */
function rewrite(file: string, nodes: Node[], names: ReadonlyMap<Node, string>): void {
  const code = readFileSync(file, 'utf8');
  const edits = nodes
    .filter((node) => names.has(node))
    .map((node) => ({
      ...((node.key ?? node.property) as Node),
      text: names.get(node) + (node.shorthand ? `: ${propertyOf(node)}` : ''),
    }))
    .sort((a, b) => a.start - b.start);
  const parts = edits.map(({ start, text }, index) => code.slice(edits[index - 1]?.end ?? 0, start) + text);
  writeFileSync(file, parts.join('') + code.slice(edits.at(-1)?.end ?? 0));
}
