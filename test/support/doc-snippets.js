import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from './build-pages.js';

/** Each has a test in a browser, but for `text`, which is for what is not code of ours: a server's settings, say. */
const LANGUAGES = ['ts', 'tsx', 'wgsl', 'json', 'sh', 'text'];

/** The code blocks of one language in the README and the docs. Throws on a block that no test would check. */
export function snippetsOf(language) {
  const pages = [
    'README.md',
    ...readdirSync(join(projectRoot, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const all = pages.flatMap((page) =>
    [...readFileSync(join(projectRoot, page), 'utf8').matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, kind, code]) => ({
      page,
      kind,
      code,
    })),
  );
  const unchecked = all.find(({ kind }) => !LANGUAGES.includes(kind));
  if (unchecked) throw new Error(`${unchecked.page} has a code block in "${unchecked.kind}"; use one of ${LANGUAGES}`);
  return all.filter(({ kind }) => kind === language);
}
