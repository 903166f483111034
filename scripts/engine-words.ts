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

const COMMENT_LINE = /^[ \t]*(\/\/|\* |\/\*\*(?!.*\*\/.*\w)).*/gm;

/** Each finds names of properties, and more: after a dot or a quote, as a key, a method or a field, and in `{ a, b = 1 }`. */
const PROPERTY_PLACES = [/[.'"`]\w+/g, /\b\w+ ?[:(]/g, /^[ \t]*(static )?\w+ ?[=;,]/gm, /[{,]\s*\w+(?=\s*[,}=])/g];

/** Every word that may name a property in the engines' code, which covers the names of glTF too. */
export function engineWords(): Set<string> {
  const words = new Set<string>();
  for (const file of SOURCES.flatMap((folder) => filesIn(`node_modules/${folder}`, /\.js$/))) {
    const code = readFileSync(file, 'latin1').replace(COMMENT_LINE, '');
    // Very short words are mostly variables or base64, so those count only after a dot.
    const places = PROPERTY_PLACES.flatMap((place) => code.match(place) ?? []);
    for (const word of places.join(' ').match(/\w{3,}|(?<=\.)\w+/g) ?? []) words.add(word);
  }
  return words;
}
