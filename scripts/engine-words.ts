import { readFileSync } from 'node:fs';
import { filesIn } from './syntax.ts';

/** The newest and the oldest release of each engine, in `node_modules`. */
const SOURCES = [
  'three/src',
  'three/examples/jsm/loaders',
  'three-r180/src',
  'playcanvas/build/playcanvas/src',
  'playcanvas-oldest/build/playcanvas/src',
  '@babylonjs/core',
  '@babylonjs/loaders',
];

/** Every word in the engines' code, which covers the names of glTF too. */
export function engineWords(): Set<string> {
  const words = new Set<string>();
  for (const file of SOURCES.flatMap((folder) => filesIn(`node_modules/${folder}`, /\.js$/)))
    for (const word of readFileSync(file, 'latin1').match(/\w+/g) ?? []) words.add(word);
  return words;
}
