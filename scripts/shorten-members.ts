// An app's minifier shortens no property, since it cannot know which are internal. Here that is known.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { declarationsIn, publicDeclarations } from './public-declarations.ts';
import { filesIn, type Node, nodesIn, nodesOf, propertiesOf, propertyOf } from './syntax.ts';

const CLASS_MEMBER = /^(PropertyDefinition|MethodDefinition)$/;
const LETTERS = [...'etnriasolcudfphmgvybwxkjqzETNRIASOLCUDFPHMGVYBWXKJQZ'];
/** Single letters are for private members, and every class has them all to itself. */
const PAIRS = LETTERS.flatMap((first) => LETTERS.slice(0, 26).map((second) => first + second));

const isMember = ({ type, object }: Node): boolean => CLASS_MEMBER.test(type) || object?.type === 'ThisExpression';

/** Renames the internal properties of the package's bundles in place. `folder` must hold their declarations too. */
export class MemberShortener {
  private readonly declarations: Node[];
  /** All that an app can reach from the exports of the entries. */
  private readonly publicTypes: Node[];

  /**
   * @param bundles Every script in that folder.
   * @param entries The declarations of the entries, in that folder. The core's comes first.
   */
  constructor(
    private readonly folder: string,
    private readonly bundles: readonly string[],
    entries: readonly string[],
  ) {
    this.declarations = filesIn(join(folder, 'types'), /\.d\.ts$/).flatMap(declarationsIn);
    const files = entries.map((entry) => join(folder, entry));
    this.publicTypes = publicDeclarations(files[0], files);
  }

  /**
   * Renames private members, and properties that these files both define and read. One of the latter stays if it is
   * public or the platform's, if another bundle has it, or if a string spells it.
   * @param parts The files of each separate build. The others may use the first.
   * @param engines The files that touch an engine's objects, and the engines' words. A word that they use stays too.
   */
  shorten(
    parts: readonly string[][],
    engines: { files: string[]; words: Iterable<string> } = { files: [], words: [] },
  ): void {
    const parse = (file: string): Node[] => nodesIn(join(this.folder, file));
    const own = [...new Set(parts.flat())];
    const files = own.map((file) => ({ file, nodes: parse(file) }));
    const nodes = files.flatMap((each) => each.nodes);
    const othersNames = propertiesOf(this.bundles.filter((file) => !own.includes(file)).flatMap(parse));
    const namesNearEngines = new Set(propertiesOf(engines.files.flatMap(parse)));
    const kept = new Set([
      ...[...engines.words].filter((word) => namesNearEngines.has(word)),
      ...this.publicNames(),
      ...platformNames(),
      ...ambientNames(),
      ...othersNames,
      ...nodes.map(({ value }) => value),
      // A chunk that is imported late is read as an object.
      ...nodes.map(({ exported }) => exported?.name),
    ]);
    const taken = new Set(propertiesOf(nodes));
    // The letters of a class and of its subclass would collide.
    const roots = nodes.filter(({ init }) => !init?.superClass);
    const members = new Set(propertiesOf([...nodes, ...nodesOf(this.declarations)].filter(isMember)));
    const names = new Map(roots.flatMap((node) => this.privateRenames(node, members)));
    const isOpen = (node: Node): boolean => !kept.has(propertyOf(node)) && !names.has(node);
    const internalNames = namesDefinedAndRead(parts.map((part) => part.flatMap(parse).filter(isOpen)));
    const internal = nodes.filter((node) => internalNames.has(propertyOf(node) ?? '') && isOpen(node));
    const isNearEngines = (node: Node): boolean => namesNearEngines.has(propertyOf(node) ?? '');
    const used = new Set([...taken, ...othersNames]);
    const near = renames(internal.filter(isNearEngines), PAIRS, new Set([...used, ...engines.words]));
    const far = renames(
      internal.filter((node) => !isNearEngines(node)),
      PAIRS,
      new Set([...used, ...near.map(([, name]) => name)]),
    );
    for (const [node, name] of [...near, ...far]) names.set(node, name);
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
      ...nodes.filter(isMember),
      ...nodes.flatMap((node) => (node.init?.type === 'ThisExpression' && node.id?.properties) || []),
    ]);
    const names = new Set(propertiesOf(declared));
    names.delete('constructor');
    for (const name of propertiesOf(members.filter((member) => !declared.includes(member)))) names.delete(name);
    for (const name of propertiesOf(nodes.filter((node) => !own.has(node)))) names.delete(name);
    // An app's subclass may well have a `t` or an `x` of its own.
    const isPublic = this.publicTypes.some((type) => type.id?.name === id?.name);
    const choices = isPublic ? LETTERS.map((letter) => `$${letter}`) : LETTERS;
    return renames(
      [...own].filter((node) => names.has(propertyOf(node) ?? '')),
      choices,
      taken,
    );
  }

  private publicNames(): string[] {
    return propertiesOf(nodesOf(this.publicTypes).filter(({ accessibility }) => accessibility !== 'private'));
  }

  private declared(name: string | undefined): Node[] {
    return nodesOf(this.declarations.filter(({ id }) => id?.name === name));
  }
}

/**
 * A key that a part defines and never reads by name may be data, as in a table. A name that the first part only reads
 * may come from a file. The other parts may read what any part defines.
 */
function namesDefinedAndRead(parts: Node[][]): Set<string> {
  const uses = parts.map((nodes) => {
    const patterns = new Set(
      nodes.flatMap(({ type, properties = [] }) => (type === 'ObjectPattern' ? properties : [])),
    );
    const defines = (node: Node): boolean => (node.key ? !patterns.has(node) : node.object?.type === 'ThisExpression');
    const reads = (node: Node): boolean => node.type !== 'Property' || patterns.has(node);
    const [defined, read] = [defines, reads].map((test) => new Set(propertiesOf(nodes.filter(test))));
    return { defined, read };
  });
  const isInternal = (name: string): boolean =>
    uses.every(({ defined, read }, part) => (defined.has(name) ? read.has(name) : part > 0 || !read.has(name)));
  return new Set(uses.flatMap(({ defined }) => [...defined]).filter(isInternal));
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

/** What the sources say of the platform themselves with `declare`, where TypeScript's declarations lack it. */
function ambientNames(): string[] {
  const files = filesIn('src', /\.ts$/).filter((file) => /^declare /m.test(readFileSync(file, 'utf8')));
  return files.map(nodesIn).flatMap((nodes) => {
    const reached = new Set(nodesOf(nodes.filter(({ declare }) => declare)));
    for (const { typeName } of reached)
      for (const node of typeName?.name ? nodesOf(nodes.filter(({ id }) => id?.name === typeName.name)) : [])
        reached.add(node);
    return propertiesOf([...reached]);
  });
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
