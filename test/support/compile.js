import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from './build-pages.js';
import { runProgram } from './cli.js';

/** What TypeScript says about files of an app, under the settings of a strict user. Empty if they compile. */
export async function compilerComplaints(folder, include, types = []) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    module: 'esnext',
    moduleResolution: 'bundler',
    target: 'es2022',
    jsx: 'react-jsx',
    types: ['@webgpu/types', ...types],
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include }));
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
  const { status, stdout, stderr } = await runProgram(process.execPath, [tsc], { cwd: folder });
  return stdout + stderr + (status === 0 ? '' : `Exit status ${status}`);
}
