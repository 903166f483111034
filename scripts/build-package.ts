// Builds what the package ships into dist/package.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { build, type Plugin, type RolldownOptions } from 'rolldown';
import { minifySync } from 'rolldown/utils';
import { build as buildSite } from 'vite';
import { engineWords } from './engine-words.ts';
import { Notices } from './notices-plugin.ts';
import { repackWasm } from './repack-wasm.ts';
import { MemberShortener } from './shorten-members.ts';
import { filesIn } from './syntax.ts';
import { watPlugin } from './wat-plugin.ts';
import { wgslPlugin } from './wgsl-plugin.ts';

const OUT = 'dist/package';
const TRANSCODER = 'node_modules/three/examples/jsm/libs/basis/basis_transcoder';
const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as {
  version: string;
  dependencies: Record<string, string>;
};

/**
 * The workers and the transcoder lie beside the code that names them, and their URLs stay literal, which is what
 * lets a consumer's bundler find them. Vite's library mode would rewrite or inline both.
 */
const siblingUrls: Plugin = {
  name: 'sibling-urls',
  transform: (code) =>
    code
      .replace(/(?<=new URL\(['\x22])[./\w]*\/(\w+-worker)\.ts/g, './$1.js')
      .replace(/(\.\.\/)+node_modules\/three\/[\w/]+\/basis\//g, './'),
};

/**
 * `measure` drives an installed Chrome through a pipe. It never reaches the parts of Puppeteer that download a browser
 * or speak WebDriver BiDi, which are most of its weight.
 */
const leanPuppeteer: Plugin = {
  name: 'lean-puppeteer',
  resolveId: {
    filter: { id: /^(proxy-agent|extract-zip|tar-fs|progress|yargs(\/helpers)?)$|\/bidi\.js$/ },
    handler: (_id, importer) => (importer?.includes('puppeteer') ? '\0left-out.cjs' : null),
  },
  load: { filter: { id: /left-out\.cjs$/ }, handler: () => 'module.exports = {};' },
};

/** For Babylon's UMD build, which has no modules to import. */
const babylonGlobal: Plugin = {
  name: 'babylon-global',
  resolveId: { filter: { id: /^@babylonjs\// }, handler: () => resolve('src/engines/babylon/global.ts') },
};

/** Gives a style sheet as a string, as Vite does. */
const inlineStyles: Plugin = {
  name: 'inline-styles',
  resolveId: { filter: { id: /\.css\?inline$/ }, handler: (id, importer = '') => `${resolve(importer, '..', id)}.js` },
  load: {
    filter: { id: /\.css\?inline\.js$/ },
    handler(id) {
      const styles = readFileSync(id.replace(/\?.*/, ''), 'utf8');
      return `export default ${JSON.stringify(styles.replace(/\/\*.*?\*\//gs, '').replace(/\s+/g, ' '))};`;
    },
  },
};

const notices = new Notices();
const sourceWords = new Set(filesIn('src', /\.ts$/).flatMap((file) => readFileSync(file, 'utf8').match(/\w+/g)));

/** Only `dependencies` stay outside: packages with native code or WebAssembly, which find their own files. */
async function bundle(
  input: Record<string, string>,
  platform: RolldownOptions['platform'],
  plugins: Plugin[] = [],
  constants: Record<string, string> = {},
): Promise<string[]> {
  const { output } = await build({
    input,
    platform,
    external: [
      ...Object.keys(manifest.dependencies),
      plugins.includes(babylonGlobal) ? /^(three|playcanvas)($|\/)/ : /^(three|playcanvas|@babylonjs)($|\/)/,
      ...(platform === 'browser' ? ['mipstream'] : []),
    ],
    plugins: [
      wgslPlugin((name) => sourceWords.has(name)) as Plugin,
      watPlugin() as Plugin,
      siblingUrls,
      notices.collector(),
      ...plugins,
    ],
    transform: {
      // A field that the constructor sets need not be named twice.
      assumptions: { setPublicClassFields: true },
      typescript: { removeClassFieldsWithoutInitializer: true },
      target: 'es2022',
      define: { PACKAGE_VERSION: JSON.stringify(manifest.version), ...constants },
    },
    optimization: { inlineConst: { mode: 'all', pass: 2 } },
    output: {
      dir: OUT,
      chunkFileNames: `${platform}-[name]-[hash].js`,
      // All that the core loads at first is one file, which compresses better than a dozen.
      ...('index' in input && { codeSplitting: { groups: [{ name: 'core', tags: ['$initial'] }] } }),
    },
  });
  return output.map(({ fileName }) => fileName);
}

rmSync(OUT, { recursive: true, force: true });
for (const worker of [
  'sources/image/image-worker',
  'sources/compress/compress-worker',
  'sources/ktx2/transcoder-worker',
  'worker-provider/estimator-worker',
])
  await bundle({ [basename(worker)]: `src/${worker}.ts` }, 'browser');
const spareWorker = minifySync('worker.js', readFileSync(`${OUT}/transcoder-worker.js`, 'utf8'), { module: true }).code;
const core = await bundle({ index: 'src/index.ts' }, 'browser', [], {
  SPARE_WORKER_SCRIPT: JSON.stringify(spareWorker),
});
// Together, so that streamers of two entries on one device share one tap.
const engines = ['three', 'babylon', 'playcanvas', 'webgpu'];
const adapters = [
  ...(await bundle(Object.fromEntries(engines.map((engine) => [engine, `src/engines/${engine}/index.ts`])), 'browser')),
  ...(await bundle({ 'babylon-umd': 'src/engines/babylon/index.ts' }, 'browser', [babylonGlobal])),
];
const provider = await bundle({ worker: 'src/worker-provider/worker-mesh-instances.ts' }, 'browser');
const tools = { console: 'src/console/streamer-console.ts', inspector: 'src/inspector/streamer-inspector.ts' };
const commands = await bundle(tools, 'browser', [inlineStyles]);
copyFileSync(`${TRANSCODER}.js`, `${OUT}/basis_transcoder.js`);
writeFileSync(`${OUT}/basis_transcoder.wasm`, await repackWasm(readFileSync(`${TRANSCODER}.wasm`)));
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.package.json'], {
  stdio: [0, 2, 2],
});
const bundles = readdirSync(OUT).filter((name) => name.endsWith('.js') && !name.startsWith('basis'));
const typesOf = (entry: string): string => `types/src/${entry}.d.ts`;
const shortener = new MemberShortener(OUT, bundles, [
  typesOf('index'),
  ...engines.map((engine) => typesOf(`engines/${engine}/index`)),
  typesOf('console/streamer-console'),
  typesOf('inspector/streamer-inspector'),
  typesOf('worker-provider/worker-mesh-instances'),
]);
// A worker's script has no hash in its name, so a cache may pair it with another release. Its messages keep their names.
shortener.shorten([['image-worker.js']]);
shortener.shorten([core, adapters, provider, commands], { files: adapters, words: engineWords() });
// The demo, without the examples, is what `mipstream measure` runs a scene in.
const withoutExamples = {
  name: 'without-examples',
  options: (options: object) => ({ ...options, input: 'index.html' }),
};
await buildSite({ logLevel: 'error', plugins: [withoutExamples], build: { outDir: `${OUT}/demo` } });
// Last, since bin/mipstream.js takes cli.js as the sign of a finished build.
await bundle({ cli: 'src/cli/main.ts', 'bake-thread': 'src/cli/bake/thread.ts' }, 'node', [
  leanPuppeteer,
  notices.emitter(),
]);
