// `npm run test:engines`: one suite in every engine, and the core of the three.js suite on each of its other releases.
import { projectRoot } from './support/build-pages.js';
import { OTHER_RELEASES } from './support/three-releases.js';

const projects = OTHER_RELEASES.map((name) => ({
  root: projectRoot,
  test: {
    name,
    include: ['test/engines/three/{pictures,lifecycle,faults,texture}.chrome.test.js'],
    globalSetup: 'test/support/engines-setup.js',
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
}));

const allEngines = {
  root: projectRoot,
  test: {
    name: 'engines',
    include: ['test/engines/*.test.js'],
    globalSetup: 'test/support/all-engines-setup.js',
    testTimeout: 180_000,
    hookTimeout: 120_000,
  },
};

export default { root: projectRoot, test: { maxWorkers: 2, projects: [allEngines, ...projects] } };
