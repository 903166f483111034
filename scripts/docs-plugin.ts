// Serves and builds the manual as pages beside the demo, under docs/. The README is their index.
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Marked } from 'marked';
import type { Plugin } from 'vite';
import { escapeMarkup } from '../src/inspect/svg-chart.ts';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const TYPES: Record<string, string> = { html: 'text/html', svg: 'image/svg+xml', jpg: 'image/jpeg', txt: 'text/plain' };
const STYLE = `:root { color-scheme: light dark; font: 16px/1.55 system-ui, sans-serif }
body { max-width: 900px; margin: auto; padding: 16px }
img { max-width: 100% }
pre, table { display: block; overflow-x: auto }
pre { padding: 12px; border-radius: 6px; background: #8882 }
code { font-size: 0.9em }
table { border-collapse: collapse }
td, th { padding: 4px 10px; border-bottom: 1px solid #8884; text-align: left; vertical-align: top }`;

/** As GitHub names a heading. */
export function anchorOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');
}

const markdown = new Marked({
  renderer: {
    heading({ depth, text, tokens }) {
      return `<h${depth} id="${anchorOf(text)}">${this.parser.parseInline(tokens)}</h${depth}>\n`;
    },
  },
  walkTokens(token) {
    if ((token.type !== 'link' && token.type !== 'image') || /^https?:/.test(token.href)) return;
    token.href = token.href
      .replace(/^docs\//, '')
      .replace(/^\.\.\/README/, 'index')
      .replace(/^NOTICE$/, 'notice.txt')
      .replace('.md', '.html');
  },
});

function pageOf(file: string): string {
  const text = readFileSync(ROOT + file, 'utf8');
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(/^# (.*)/.exec(text)?.[1] ?? file)}</title><link rel="icon" href="data:,"><style>${STYLE}</style>
<nav><a href="../index.html">Demo</a> · <a href="index.html">Manual</a></nav>\n${markdown.parse(text)}</html>`;
}

/** What makes each file, by its path in the site. */
function siteFiles(): Map<string, () => string | Uint8Array> {
  const files = new Map<string, () => string | Uint8Array>([
    ['docs/index.html', () => pageOf('README.md')],
    ['docs/notice.txt', () => readFileSync(`${ROOT}NOTICE`)],
  ]);
  for (const file of readdirSync(`${ROOT}docs`).map((name) => `docs/${name}`))
    files.set(file.replace(/\.md$/, '.html'), () => (file.endsWith('.md') ? pageOf(file) : readFileSync(ROOT + file)));
  return files;
}

export function docsPlugin(): Plugin {
  return {
    name: 'docs',
    configureServer({ middlewares }) {
      middlewares.use((request, response, next) => {
        // With a query, it is an import of the demo's.
        const make = request.url?.startsWith('/docs/') ? siteFiles().get(request.url.slice(1)) : undefined;
        if (!make) return next();
        response.writeHead(200, { 'Content-Type': TYPES[request.url?.split('.').pop() ?? ''] }).end(make());
      });
    },
    generateBundle() {
      for (const [fileName, make] of siteFiles()) this.emitFile({ type: 'asset', fileName, source: make() });
    },
  };
}
