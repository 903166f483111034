// Which tests each command runs. docs/contributing.md has the rule for the files' names.
import { availableParallelism } from 'node:os';
import { OTHER_RELEASES } from './test/support/three-releases.js';
import viteConfig from './vite.config.ts';

const isFirefox = process.env.MIPSTREAM_BROWSER === 'firefox';
const IN_BROWSER = isFirefox ? 'browser.test.js' : '{browser,chrome}.test.js';
const ANYWHERE = isFirefox ? IN_BROWSER : 'test.js';
const LONG_FILES = '**/*.long.*';
const LONG_NAME = /\[long\]/;
const QUICK_NAME = /^(?!.*\[long\])/;

const project = (name, files, test) => ({ extends: true, test: { name, include: [`test/${files}`], ...test } });

export default {
  ...viteConfig,
  test: {
    globalSetup: 'test/support/global-setup.js',
    // More than the cores, since a test often waits: for a frame, a back-off, or in Firefox 100 ms for each readback.
    maxWorkers: Math.min(availableParallelism(), 4) + (isFirefox ? 2 : 1),
    // A worker keeps its modules and its Chrome from one file to the next.
    isolate: false,
    restoreMocks: true,
    // So that a report shows the values that differ.
    chaiConfig: { truncateThreshold: 600 },
    unstubGlobals: true,
    testTimeout: 240_000,
    hookTimeout: 240_000,
    projects: [
      project('quick-browser', `**/*.${IN_BROWSER}`, { exclude: [LONG_FILES], testNamePattern: QUICK_NAME }),
      project('quick-node', `**/*.${ANYWHERE}`, {
        exclude: [LONG_FILES, `**/*.${IN_BROWSER}`],
        testNamePattern: QUICK_NAME,
      }),
      project('long-files', `**/*.long.{,*.}${ANYWHERE}`),
      project('long-names', `**/*.${ANYWHERE}`, { exclude: [LONG_FILES], testNamePattern: LONG_NAME }),
      ...(isFirefox ? [] : OTHER_RELEASES).map((name) =>
        project(name, 'engines/three/*.chrome.test.js', {
          exclude: [LONG_FILES],
          provide: { threeRelease: Number(/\d+/.exec(name)[0]) },
        }),
      ),
    ],
  },
};
