// What Biome cannot see: where files lie, whether each folder has rules for its imports, and which name WebGPU.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const MOST_LOOSE_FILES = 2;
/** What every graphics API shares. WebGPU's types are global, so no import gives a use of one away. */
const FOR_ANY_API = /^src.(tap.views|engines.common|backends.backend\.ts)/;
const WEBGPU_NAME = /\bGPU[A-Z]\w*|\bgpuTexture\b|\bnavigator\.gpu\b/;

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

for (const entry of entriesOf('src', { recursive: true })) {
  const path = join(entry.parentPath, entry.name);
  const name = entry.isFile() && FOR_ANY_API.test(path) && WEBGPU_NAME.exec(readFileSync(path, 'utf8'))?.[0];
  if (name) problems.push(`${path} is for every graphics API, but names WebGPU's ${name}.`);
}

for (const entry of entriesOf('shaders', { recursive: true })) {
  if (entry.isFile() && !entry.name.endsWith('.wgsl'))
    problems.push(`${join(entry.parentPath, entry.name)} is not WGSL, and shaders/ holds nothing else.`);
}

for (const problem of problems) console.error(problem);
process.exitCode = Number(problems.length > 0);
