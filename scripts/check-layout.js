// What Biome cannot see: where files lie, and whether each folder has rules for its imports.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const MOST_LOOSE_FILES = 2;

const entriesOf = (folder, options) =>
  readdirSync(folder, { withFileTypes: true, ...options }).filter(({ name }) => !name.startsWith('.'));
const withRules = JSON.parse(readFileSync('layers.json', 'utf8')).overrides.flatMap(({ includes }) => includes);
const problems = [];

const loose = entriesOf('src').filter((entry) => entry.isFile());
if (loose.length > MOST_LOOSE_FILES)
  problems.push(`src/ may hold ${MOST_LOOSE_FILES} loose files, but has ${loose.map(({ name }) => name).join(', ')}.`);

for (const entry of entriesOf('src')) {
  if (!withRules.includes(`src/${entry.name}${entry.isFile() ? '' : '/**'}`))
    problems.push(`src/${entry.name} is in no layer. Give it one in layers.json and docs/contributing.md.`);
}

for (const entry of entriesOf('shaders', { recursive: true })) {
  if (entry.isFile() && !entry.name.endsWith('.wgsl'))
    problems.push(`${join(entry.parentPath, entry.name)} is not WGSL, and shaders/ holds nothing else.`);
}

for (const problem of problems) console.error(problem);
process.exitCode = Number(problems.length > 0);
