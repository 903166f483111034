import { expect, test, vi } from 'vitest';

vi.mock('three/webgpu', async (original) => ({ ...(await original()), REVISION: '999' }));
vi.mock('../../src/three/session.ts', () => ({ Session: class {} }));

test('an untested version of three.js gets one warning', async () => {
  const { ThreeStreamer } = await import('../../src/three/index.ts');
  const renderer = {
    isWebGPURenderer: true,
    hasInitialized: () => true,
    backend: { device: { lost: new Promise(() => {}) } },
  };
  const notices = [];
  for (let count = 0; count < 2; count++) new ThreeStreamer(renderer, { onNotice: (notice) => notices.push(notice) });
  expect(notices).toEqual([{ severity: 'warning', message: expect.stringMatching(/r999.*tested with r187/) }]);
});
