// What the drivers share in reading their command lines.
import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { pathFromJson } from '../../scenes/camera-path.ts';
import { parseJsonBytes } from '../../src/gltf/json-text.ts';

/** npm runs scripts in the project's folder, whatever the caller's. */
export const inCallersFolder = (file) => resolve(process.env.INIT_CWD ?? '.', file);

/**
 * Parses the flags that `usage` lists, of which those followed by a word in capitals take a value.
 * `interpret` gets their values, and the scene's file if it takes one. Ends the process with the usage on `--help`, or if `interpret` throws.
 */
export function readOptions(usage, interpret) {
  const flags = [...usage.matchAll(/^ +--([\w-]+)( [A-Z])?/gm), ['', 'help']];
  const options = Object.fromEntries(flags.map(([, name, value]) => [name, { type: value ? 'string' : 'boolean' }]));
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: interpret.length > 1 });
    if (positionals.length > 1) throw new Error('It takes one scene at a time.');
    if (!values.help) return interpret(values, positionals[0] && sceneFile(positionals[0]));
    console.log(usage);
    process.exit(0);
  } catch (error) {
    console.error(`${error.message}\n\n${usage}`);
    process.exit(2);
  }
}

export function listOf(text, known, usual = known) {
  const unknown = text?.split(',').find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is not one of ${known.join(', ')}.`);
  return text?.split(',') ?? usual;
}

export function countOf(name, text) {
  if (text !== undefined && !/^[1-9]\d*$/.test(text)) throw new Error(`The ${name} must be a whole number above 0.`);
  return text && Number(text);
}

function sceneFile(name) {
  const file = inCallersFolder(name);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no scene at ${file}.`);
  return file;
}

export function readCameraPath(name) {
  try {
    return pathFromJson(parseJsonBytes(readFileSync(inCallersFolder(name))));
  } catch (error) {
    throw new Error(`${name}: ${error.code === 'ENOENT' ? 'there is no such file' : error.message}`);
  }
}
