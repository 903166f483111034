// The API page against the built package. The oracle is TypeScript's compiler, and not the script that writes the page.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesIn } from '../../scripts/syntax.ts';
import { EXPORTS } from '../released/names.js';
import { buildPackage } from '../support/build-package.js';
import { projectRoot } from '../support/build-pages.js';
import { folderWith } from '../support/cli.js';
import { compilerComplaints } from '../support/compile.js';
import { makeReleasedApp } from '../support/released.js';

const page = readFileSync(join(projectRoot, 'docs/api.md'), 'utf8');
const all = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1));
/** Each name on the page, with its entry and the members that are listed under its heading. */
const listed = page
  .split(/^## /m)
  .slice(1)
  .flatMap((part) => {
    const [head, ...sections] = part.split(/^### /m);
    const [, entry] = /^`(.*)`/.exec(head);
    return [
      ...all(head, /^- `(?:type|const|function) (\w+)/gm).map(([name]) => ({ entry, name, members: [] })),
      ...sections.map((text) => ({ entry, name: /^\w+/.exec(text)[0], members: all(text, /^- `(\w+)\??([(<:])/gm) })),
    ];
  });

test('every name on it can be imported, every member exists, and only methods are shown as methods', async () => {
  const app = await makeReleasedApp(folderWith());
  const lines = listed.flatMap(({ entry, name, members }) => [
    `import type { ${name} } from '${entry}';`,
    ...members
      .filter(([member]) => member !== 'constructor')
      .map(
        ([member, sign]) =>
          `(null as unknown as Required<${name}>).${member}${sign === ':' ? '' : ' satisfies Function'};`,
      ),
  ]);
  expect(lines.length).toBeGreaterThan(300);
  writeFileSync(join(app, 'page.ts'), lines.join('\n'));
  expect(await compilerComplaints(app, ['page.ts'])).toBe('');
});

test('it has every export, and its signatures name no type of the package that it lacks', async () => {
  await buildPackage();
  const names = new Set(listed.map(({ name }) => name));
  expect(
    Object.values(EXPORTS)
      .flat()
      .filter((name) => !names.has(name)),
  ).toEqual([]);
  const declarations = filesIn(join(projectRoot, 'dist/package/types'), /\.d\.ts$/).map((file) =>
    readFileSync(file, 'utf8'),
  );
  const declared = new Set(all(declarations.join('\n'), /\b(?:interface|type|class|const) ([A-Z]\w+)/g).flat());
  // Some internal types have the name of one of an engine's.
  const imported = all(
    declarations.join('\n'),
    /^import (?:type )?\{(.*)\} from '(?:three|@babylonjs|playcanvas)/gm,
  ).join();
  const used = all(all(page, /^ *(?:- )?`(.*?)`/gm).join(' '), /(?<![.\w'"])([A-Z]\w+)/g).flat();
  const isHidden = (name) => declared.has(name) && !names.has(name) && !new RegExp(`\\b${name}\\b`).test(imported);
  expect([...new Set(used)].filter(isHidden)).toEqual([]);
});
