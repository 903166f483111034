import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { initialMemory, repackWasm } from '../../scripts/repack-wasm.ts';

test('the repacked transcoder is a fifth smaller, and starts with the same memory, imports and exports', async () => {
  const original = readFileSync('node_modules/three/examples/jsm/libs/basis/basis_transcoder.wasm');
  const repacked = await repackWasm(original);
  expect(gzipSync(repacked).length).toBeLessThan(0.8 * gzipSync(original).length);
  expect(initialMemory(repacked).equals(initialMemory(original))).toBe(true);
  const [before, after] = [original, repacked].map((bytes) => new WebAssembly.Module(bytes));
  for (const list of [WebAssembly.Module.imports, WebAssembly.Module.exports])
    expect(list(after)).toEqual(list(before));
});
