import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { Notices } from './scripts/notices-plugin.ts';
import { watPlugin } from './scripts/wat-plugin.ts';
import { wgslPlugin } from './scripts/wgsl-plugin.ts';

const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));

const EXAMPLES = ['three', 'babylon', 'playcanvas', 'webgpu', 'plain'];
const PAGES = ['index.html', 'bench/index.html', ...EXAMPLES.map((name) => `examples/${name}/index.html`)].map(pathOf);

const IS_FIREFOX = process.env.MIPSTREAM_BROWSER === 'firefox';

/**
 * GPU test files side by side. One leaves cores idle while it waits for a back-off, an install or a readback, and in
 * Firefox each readback takes 100 ms. Many more would only compete, since a software GPU can use every core.
 */
const GPU_WORKERS = IS_FIREFOX ? 3 : 2;

const notices = new Notices();

export default defineConfig({
  base: './',
  // A missing scene must be a 404, not the demo's own page.
  appType: 'mpa',
  plugins: [wgslPlugin(), watPlugin(), notices.collector(), notices.emitter()],
  resolve: {
    alias: [
      { find: /^mipstream$/, replacement: pathOf('src/index.ts') },
      { find: /^mipstream\/console$/, replacement: pathOf('src/console/streamer-console.ts') },
      { find: /^mipstream\/worker$/, replacement: pathOf('src/worker-provider/worker-mesh-instances.ts') },
      { find: /^mipstream\/(three|babylon|playcanvas|webgpu)$/, replacement: pathOf('src/engines/$1/index.ts') },
    ],
  },
  server: { host: '127.0.0.1' },
  preview: { host: '127.0.0.1' },
  // Found late, these would make the dev server reload the page in the middle of a scene.
  optimizeDeps: {
    include: [
      '@gltf-transform/core',
      '@gltf-transform/extensions',
      'fzstd',
      'lil-gui',
      'meshoptimizer/decoder',
      'wgpu-matrix',
    ],
  },
  worker: { format: 'es', plugins: () => [watPlugin(), notices.collector()] },
  build: {
    outDir: 'dist/demo',
    emptyOutDir: true,
    target: 'es2022',
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1200,
    rolldownOptions: { input: PAGES },
  },
  test: {
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          include: ['test/**/*.test.js'],
          exclude: ['**/*.{browser,chrome}.test.js'],
          globalSetup: 'test/support/build-package.js',
          maxWorkers: availableParallelism(),
          testTimeout: 180_000,
        },
      },
      {
        extends: true,
        test: {
          name: 'browser',
          include: [`test/**/*.${IS_FIREFOX ? 'browser' : '{browser,chrome}'}.test.js`],
          exclude: ['test/engines/*.test.js'],
          globalSetup: ['test/support/build-package.js', 'test/support/global-setup.js'],
          maxWorkers: GPU_WORKERS,
          sequence: { groupOrder: 1 },
          testTimeout: 240_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
