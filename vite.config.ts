import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { docsPlugin } from './scripts/docs-plugin.ts';
import { Notices } from './scripts/notices-plugin.ts';
import { watPlugin } from './scripts/wat-plugin.ts';
import { wgslPlugin } from './scripts/wgsl-plugin.ts';

const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));

const EXAMPLES = ['three', 'three-webgl', 'babylon', 'playcanvas', 'webgpu', 'plain', 'panorama'];
const PAGES = ['index.html', 'bench/index.html', ...EXAMPLES.map((name) => `examples/${name}/index.html`)].map(pathOf);

const notices = new Notices();

export default defineConfig({
  base: './',
  // A missing scene must be a 404, not the demo's own page.
  appType: 'mpa',
  plugins: [wgslPlugin(), watPlugin(), docsPlugin(), notices.collector(), notices.emitter()],
  resolve: {
    alias: [
      { find: /^mipstream$/, replacement: pathOf('src/index.ts') },
      { find: /^mipstream\/console$/, replacement: pathOf('src/console/streamer-console.ts') },
      { find: /^mipstream\/inspector$/, replacement: pathOf('src/inspector/streamer-inspector.ts') },
      { find: /^mipstream\/worker$/, replacement: pathOf('src/worker-provider/worker-mesh-instances.ts') },
      { find: /^mipstream\/(three|babylon|playcanvas|webgpu)$/, replacement: pathOf('src/engines/$1/index.ts') },
    ],
  },
  server: { host: '127.0.0.1' },
  preview: { host: '127.0.0.1' },
  // Found late, these would make the dev server reload the page in the middle of a scene.
  optimizeDeps: {
    include: ['@gltf-transform/core', '@gltf-transform/extensions', 'fzstd', 'meshoptimizer/decoder', 'wgpu-matrix'],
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
});
