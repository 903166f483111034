import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { createServer, type Plugin } from 'vite';
import { printable } from '../src/inspect/text.ts';
import { localScene } from '../src/node/local-scene.ts';

const USAGE = 'Usage: npm start -- [scene.gltf | scene.glb | texture] [--port N]';

async function servePlugin(file: string): Promise<{ plugin: Plugin; query: string }> {
  const scene = await localScene(file);
  const query = `?scene=${encodeURIComponent(scene.urlPath).replaceAll('%2F', '/')}`;
  const plugin: Plugin = {
    name: 'local-scene',
    configureServer({ middlewares }) {
      middlewares.use(scene.serve);
      middlewares.use((request, response, next) => {
        const url = new URL(request.url ?? '/', 'http://localhost');
        if (url.pathname !== '/' || url.searchParams.has('scene')) return next();
        response.writeHead(302, { Location: `/${query}${url.search.replace('?', '&')}` }).end();
      });
    },
  };
  return { plugin, query };
}

async function start(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { port: { type: 'string' }, help: { type: 'boolean' } },
  });
  if (values.help) return console.log(USAGE);
  if (positionals.length > 1) throw new Error('Give one scene, and quote a path that has spaces.');
  // npm runs scripts in the project's root, but the path is from where the user stands.
  const file = positionals[0] && resolve(process.env.INIT_CWD ?? '.', positionals[0]);
  if (file && !statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Error(`${file}: there is no such file.`);

  const local = file ? await servePlugin(file) : undefined;
  const server = await createServer({
    plugins: local ? [local.plugin] : [],
    server: values.port ? { port: Number(values.port) } : {},
  });
  await server.listen();
  console.log(`\nThe mipstream demo is at ${server.resolvedUrls?.local[0]}${local?.query ?? ''}\n`);
}

start().catch((error: Error) => {
  console.error(`${printable(error.message)}\n${USAGE}`);
  process.exit(1);
});
