import { availableParallelism } from 'node:os';
import { join, parse } from 'node:path';
import { parseArgs } from 'node:util';
import { printable } from '../../inspect/text.ts';
import { openInput } from '../../node/open-input.ts';
import { type Command, chooseFrom, positiveNumber, UsageError } from '../command.ts';
import { bakeFile } from './bake-file.ts';
import { bakeScene } from './bake-scene.ts';
import type { BakeSettings } from './bake-texture.ts';
import type { TextureUse } from './prepare-image.ts';
import { summarize } from './report.ts';
import { Threads } from './threads.ts';

const HELP = `Usage: mipstream bake IN OUTDIR [options]

Writes OUTDIR/<name>.gltf with KTX2 textures (KHR_texture_basisu) for a .gltf or .glb, or OUTDIR/<name>.ktx2
for one PNG, JPEG or WebP of up to 8192² texels. Each result is checked against its source, and an image that
compression would harm is left alone. Textures that have not changed since the last run are skipped.
An image of a scene with a side from 8192 to 524288 becomes a folder of AVIF tiles, whatever the codec.
A texture that cannot be read stays as it was, and the exit status is then 1.

Options:
  --glb            Write OUTDIR/<name>.glb, with the textures inside it
  --codec NAME     For opaque colour textures: auto (default: ETC1S where it is close to the source, else UASTC),
                   etc1s (small files) or uastc (high quality). All other textures are UASTC.
                   avif writes each level of every texture of a scene as an AVIF image, for the smallest download.
  --quality NAME   The encoder's effort: fast, normal (default) or best
  --max-error N    How far the worst 4×4 block may be off, in steps of 1/255 (default: 32 for opaque colour, else 48)
  --jobs N         Threads (default: every core)
  --force          Bake unchanged textures too
  --overwrite      Replace files that an earlier bake of IN did not write

For a single image:
  --usage NAME     What it is: color (default), normal or data
  --alpha NAME     What its alpha is: blend (default for colour), mask (cut out at 0.5) or opaque (not opacity)
  --wrap NAME      How it continues past its edges: clamp (default), repeat or mirror`;

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      glb: { type: 'boolean', default: false },
      codec: { type: 'string', default: 'auto' },
      quality: { type: 'string', default: 'normal' },
      'max-error': { type: 'string' },
      jobs: { type: 'string', default: String(availableParallelism()) },
      force: { type: 'boolean', default: false },
      overwrite: { type: 'boolean', default: false },
      usage: { type: 'string', default: 'color' },
      alpha: { type: 'string' },
      wrap: { type: 'string', default: 'clamp' },
    },
  });
  if (positionals.length !== 2) throw new UsageError('Give an input file and an output folder.');
  const [inputPath, folder] = positionals;
  const settings: BakeSettings = {
    codec: chooseFrom('codec', values.codec, ['auto', 'etc1s', 'uastc', 'avif']),
    quality: chooseFrom('quality', values.quality, ['fast', 'normal', 'best']),
    maxError: values['max-error'] === undefined ? undefined : positiveNumber('max-error', values['max-error']),
    force: values.force,
  };
  const usage = chooseFrom('usage', values.usage, ['color', 'normal', 'data']);
  const wrap = chooseFrom('wrap', values.wrap, ['clamp', 'repeat', 'mirror']);
  const { alpha = usage === 'color' ? 'blend' : 'opaque' } = values;
  const alphaMode = chooseFrom('alpha', alpha, ['blend', 'mask', 'opaque']);
  const use: TextureUse = { usage, alphaMode, alphaCutoff: 0.5, wrap: [wrap, wrap] };
  const threads = new Threads(Math.ceil(positiveNumber('jobs', values.jobs)));
  // With a handler, a signal waits for the write under way, so that not even a temporary file is left.
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => process.exit(130));

  const input = await openInput(inputPath);
  const { asset } = input;
  if (values.glb && !asset) throw new UsageError(`--glb is for a scene, and ${inputPath} is not one.`);
  if (settings.codec === 'avif' && !asset)
    throw new UsageError(
      `--codec avif lists its levels in a scene, and ${inputPath} is not one. Put it in a glTF first.`,
    );
  const outputPath = join(folder, `${parse(inputPath).name}.${asset ? (values.glb ? 'glb' : 'gltf') : 'ktx2'}`);
  const options = { outputPath, overwrite: values.overwrite, settings, threads };
  const baking = asset ? bakeScene(input, asset, options) : bakeFile(input, use, options);
  const { rows, notes, warnings, hasFailed } = await baking.finally(() => threads.close());

  console.log(`${summarize(rows)}\n\nWrote ${printable(outputPath)}`);
  for (const note of notes) console.error(printable(`note: ${note}`));
  for (const warning of warnings) console.error(printable(`warning: ${warning}`));
  for (const { name, status, reason } of rows)
    if (status === 'failed') console.error(printable(`mipstream bake: ${name}: ${reason}`));
  return Number(hasFailed);
}

export const command: Command = { help: HELP, run };
