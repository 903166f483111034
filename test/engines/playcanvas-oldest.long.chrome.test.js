// The oldest release of PlayCanvas that is supported.
import { expect, test } from 'vitest';
import { expectStreamed, useOwnApps } from '../support/own-app-suite.js';
import { pageOnRelease } from '../support/test-pages.js';

const OTHER_ENGINES = [/^(@babylonjs|@react-three|@playcanvas|react|three\/(webgpu|tsl|addons))/];
const { compare } = useOwnApps(() => pageOnRelease('own-apps.html', 'playcanvas', 'playcanvas-oldest', OTHER_ENGINES));

test.each([
  ['an Editor project', [2, 2, 2]],
  ['containers', [2, 2]],
  ['Basis variants', [2]],
  ['a script in a running app', [2, 2, 2]],
])('%s streams, and looks as it did', async (name, levels) => {
  const { looks } = await compare('playcanvas', name);
  expectStreamed(looks[0]);
  expect(looks[0].levels).toEqual(levels);
});
