// Runs the listed GPU test files in Firefox. Arguments go to Vitest, and any test files among them replace the list.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { CHROME_ONLY, IN_FIREFOX } from '../test/support/firefox-files.js';

const LIST = 'test/support/firefox-files.js';

const args = process.argv.slice(2);
const present = readdirSync('test/gpu').flatMap((file) => /^(.*)\.test\.js$/.exec(file)?.[1] ?? []);
const listed = [...IN_FIREFOX, ...Object.keys(CHROME_ONLY)];
const missing = listed.filter((name) => !present.includes(name));
if (missing.length > 0) {
  console.error(`${LIST} names files that are not in test/gpu: ${missing.join(', ')}.`);
  process.exit(1);
}

const hasOwnFiles = args.some((arg) => /\.test\.js\b/.test(arg));
const files = hasOwnFiles ? [] : IN_FIREFOX.map((name) => `test/gpu/${name}.test.js`);
const { status } = spawnSync(
  process.execPath,
  ['node_modules/vitest/vitest.mjs', 'run', ...files, '--project', 'gpu', ...args],
  { stdio: 'inherit', env: { ...process.env, MIPSTREAM_BROWSER: 'firefox' } },
);

const unlisted = present.filter((name) => !listed.includes(name));
if (!hasOwnFiles && unlisted.length > 0)
  console.warn(`Notice: Firefox did not run ${unlisted.join(', ')}. Add each to one of the lists in ${LIST}.`);
process.exitCode = status ?? 1;
