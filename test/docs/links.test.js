import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { anchorOf } from '../../scripts/docs-plugin.ts';
import { projectRoot } from '../support/build-pages.js';

const docs = readdirSync(join(projectRoot, 'docs')).filter((name) => name.endsWith('.md'));
const anchorsIn = (file) => (readFileSync(file, 'utf8').match(/(?<=^#+ ).*/gm) ?? []).map(anchorOf);

test.each(['README.md', ...docs.map((name) => `docs/${name}`)])('every link in %s leads somewhere', (name) => {
  const page = join(projectRoot, name);
  const links = readFileSync(page, 'utf8').match(/(?<=\]\()(?!https?:)[^) ]+(?=\))/g) ?? [];
  const isBroken = (link) => {
    const [path, anchor] = link.split('#');
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(file) || (anchor !== undefined && !anchorsIn(file).includes(anchor));
  };
  expect(links.filter(isBroken)).toEqual([]);
});
