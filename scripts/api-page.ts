// Writes docs/api.md from the package's type declarations. With --check, it fails if that page is stale.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Declarations, type Declared } from './declarations.ts';

const PAGE = 'docs/api.md';
const HEAD = `# API

This page is made from the type declarations by \`npm run docs:api\`, so change those and not this. They expect WebGPU's own
types, from \`@webgpu/types\` or a recent TypeScript. The WGSL functions are in [the guide](webgpu.md#the-wgsl-functions).`;

const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: Record<string, { types?: string }> };

function sectionOf({ name, signature, comment, members }: Declared): string {
  const lines = members.map((member) => `- \`${member.signature}\`${member.comment && `: ${member.comment}`}`);
  return [`### ${name}`, [signature && `\`${signature}\``, comment].filter(Boolean).join('. '), lines.join('\n')]
    .filter(Boolean)
    .join('\n\n');
}

function pageFrom(folder: string): string {
  const declarations = new Declarations();
  const entries = Object.entries(exports).flatMap(([path, { types }]) => {
    if (!types) return [];
    const all = declarations.newIn(types.replace('./dist/package/types', folder));
    const isShort = ({ members }: Declared): boolean => members.length === 0;
    const short = all.filter(isShort).map(({ signature, comment }) => `- \`${signature}\`${comment && `: ${comment}`}`);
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
