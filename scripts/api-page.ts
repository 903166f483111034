// Writes docs/api.md from the package's type declarations. With --check, it fails if that page is stale.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Declarations, type Declared, type Described } from './declarations.ts';

const PAGE = 'docs/api.md';
const HEAD = `# API

This page is made from the type declarations by \`npm run docs:api\`, so change those and not this. They expect WebGPU's own
types, from \`@webgpu/types\` or a recent TypeScript. The WGSL functions are in [the guide](webgpu.md#the-wgsl-functions).
A type that has no exported name is written as \`{…}\`, with its members listed below it.`;

const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: Record<string, { types?: string }> };

function itemOf({ signature, comment, members }: Described, indent = ''): string {
  const line = `${indent}- \`${signature}\`${comment && `: ${comment}`}`;
  return [line, ...members.map((member) => itemOf(member, `${indent}  `))].join('\n');
}

function sectionOf({ name, signature, comment, members }: Declared): string {
  const head = [signature && `\`${signature}\``, comment].filter(Boolean).join('. ');
  return [`### ${name}`, head, members.map((member) => itemOf(member)).join('\n')].filter(Boolean).join('\n\n');
}

function pageFrom(folder: string): string {
  const files = Object.entries(exports).flatMap(([path, { types }]) =>
    types ? { path, file: types.replace('./dist/package/types', folder) } : [],
  );
  const declarations = new Declarations(files.map(({ file }) => file));
  const isShort = ({ signature }: Declared): boolean => /^(type|const|function) /.test(signature);
  const entries = files.flatMap(({ path, file }) => {
    const all = declarations.newIn(file);
    const short = all.filter(isShort).map((each) => itemOf(each));
    return [
      `## \`${join('mipstream', path)}\``,
      all.length === 0 ? 'It has the same exports as the entry above.' : short.join('\n'),
      ...all.filter((each) => !isShort(each)).map(sectionOf),
    ];
  });
  return `${[HEAD, ...entries].filter(Boolean).join('\n\n')}\n`;
}

const folder = mkdtempSync(join(tmpdir(), 'mipstream-types-'));
try {
  const compile = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.package.json', '--outDir', folder];
  execFileSync(process.execPath, compile, { stdio: [0, 2, 2] });
  const page = pageFrom(folder);
  if (!process.argv.includes('--check')) writeFileSync(PAGE, page);
  else if (page !== readFileSync(PAGE, 'utf8')) {
    console.error(`${PAGE} is stale. Run npm run docs:api.`);
    process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true });
}
