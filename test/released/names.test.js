// The released names that need no browser, checked on the built package. The rest are in programs.browser.test.js.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readUrl } from '../../src/demo/settings.ts';
import { buildPackage } from '../support/build-package.js';
import { projectRoot } from '../support/build-pages.js';
import { folderWith, runMipstream, runProgram } from '../support/cli.js';
import { compilerComplaints } from '../support/compile.js';
import { makeReleasedApp } from '../support/released.js';
import { CHOICES, CLI_FLAGS, EXPORTS, MEMBERS, NPM_SCRIPTS, URL_DEFAULTS, URL_PARAMETERS } from './names.js';

test('the entries export exactly what is listed', async () => {
  await buildPackage();
  const script = `const found = {};
    globalThis.BABYLON = { Texture: {} };
    for (const entry of process.argv.slice(1)) found[entry] = Object.keys(await import(entry));
    console.log(JSON.stringify(found));`;
  const args = ['--input-type=module', '-e', script, ...Object.keys(EXPORTS)];
  const { stdout, stderr } = await runProgram(process.execPath, args, { cwd: projectRoot });
  expect(stderr).toBe('');
  const found = JSON.parse(stdout);
  for (const [entry, names] of Object.entries(EXPORTS)) expect(found[entry]).toEqual(names.toSorted());
  const { exports } = JSON.parse(readFileSync(join(projectRoot, 'package.json')));
  const entries = Object.keys(exports).filter((path) => path !== './package.json');
  expect(entries.map((path) => `mipstream${path.slice(1)}`).sort()).toEqual(Object.keys(EXPORTS).sort());
});

test('the released examples, calls, members and choices compile', async () => {
  const app = await makeReleasedApp(folderWith());
  const lines = (names, type) => names.map((name) => `'${name}' satisfies ${type};`);
  const members = Object.entries(MEMBERS).flatMap(([entry, types]) =>
    Object.entries(types).flatMap(([type, names]) => lines(names, `keyof import('${entry}').${type}`)),
  );
  const choices = Object.entries(CHOICES).flatMap(([type, names]) => lines(names, `import('mipstream').${type}`));
  // A type that had turned into `any` would accept every name.
  const refusals = Object.entries(MEMBERS).flatMap(([entry, types]) =>
    Object.keys(types).map((type) => `// @ts-expect-error\n'?' satisfies keyof import('${entry}').${type};`),
  );
  writeFileSync(join(app, 'listed.ts'), [...members, ...choices, ...refusals].join('\n'));
  expect(await compilerComplaints(app, ['**/*.ts', '**/*.tsx'], ['vite/client'])).toBe('');
});

test.each(Object.entries(CLI_FLAGS))('mipstream %s takes its flags', async (command, flags) => {
  const paths = command === 'bake' ? ['absent.gltf', 'out'] : ['absent.gltf'];
  const rest = [...flags];
  const nameOf = (flag) => flag.split('=')[0];
  // Only the last of a repeated flag counts, so each value gets a run.
  while (rest.length > 0) {
    const some = [...new Map(rest.map((flag) => [nameOf(flag), flag])).values()];
    for (const flag of some) rest.splice(rest.indexOf(flag), 1);
    // A command line that is not understood exits with 2, before any file is looked for.
    expect(await runMipstream(folderWith(), command, ...paths, ...some)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/absent\.gltf: there is no such file/),
    });
  }
});

test('the npm scripts exist', () => {
  const { scripts } = JSON.parse(readFileSync(join(projectRoot, 'package.json')));
  expect(Object.keys(scripts)).toEqual(expect.arrayContaining(NPM_SCRIPTS));
});

test("each of the demo's URL parameters is read, and changes something", () => {
  const defaults = readUrl('');
  expect(readUrl(URL_DEFAULTS)).toEqual(defaults);
  for (const [name, values] of Object.entries(URL_PARAMETERS)) {
    for (const value of values) {
      const read = readUrl(`${name}=${value}`);
      expect(read.problems).toEqual([]);
      expect(read, `${name}=${value}`).not.toEqual(defaults);
    }
  }
});
