import { availableParallelism } from 'node:os';
import { join, parse, relative, sep } from 'node:path';
import { parseArgs } from 'node:util';
import type { ByteFile } from 'mipstream';
import { type GltfAsset, readAll } from '../../gltf/asset.ts';
import { readGeometryBuffers } from '../../gltf/buffers.ts';
import { findImageUses, type ImageUsage, type ImageUse, imageOf } from '../../gltf/texture-uses.ts';
import { uriToPath } from '../../gltf/uris.ts';
import { formatTable, printable } from '../../inspect/text.ts';
import { formatBytes } from '../../model/bytes.ts';
import { messageOf } from '../../model/source.ts';
import { localPath, openInput } from '../../node/open-input.ts';
import { type Command, chooseFrom, positiveNumber, UsageError } from '../command.ts';
import { refuseToOverwrite, writeWhole } from '../output.ts';
import { ProgressBar } from '../progress-bar.ts';
import { type BakeResult, type BakeSettings, bakeTexture } from './bake-texture.ts';
import { rewriteGltf } from './rewrite-gltf.ts';
import { Threads } from './threads.ts';

const HELP = `Usage: mipstream bake IN OUTDIR [options]

Writes OUTDIR/<name>.gltf with KTX2 textures (KHR_texture_basisu) for a .gltf or .glb, or OUTDIR/<name>.ktx2
for one PNG, JPEG or WebP of up to 8192×8192. Textures that have not changed since the last run are skipped.
A texture that cannot be baked is left as it was, and the exit status is then 1.

Options:
  --codec NAME     For opaque colour textures: auto (default: ETC1S where it reaches 38 dB, else UASTC),
                   etc1s (small files) or uastc (high quality). All other textures are UASTC.
  --quality NAME   The encoder's effort: fast, normal (default) or best
  --usage NAME     What a single image is: color (default), normal or data
  --jobs N         Threads (default: every core)
  --force          Bake unchanged textures too`;

const PLAIN_COLOR: ImageUsage = { usage: 'color', alphaMode: 'opaque', alphaCutoff: 0.5 };

interface Task {
  name: string;
  file: ByteFile;
  usage: ImageUsage;
  outputPath: string;
  result?: BakeResult;
  error?: string;
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      codec: { type: 'string', default: 'auto' },
      quality: { type: 'string', default: 'normal' },
      usage: { type: 'string', default: 'color' },
      jobs: { type: 'string', default: String(availableParallelism()) },
      force: { type: 'boolean', default: false },
    },
  });
  if (positionals.length !== 2) throw new UsageError('Give an input file and an output folder.');
  const [inputPath, folder] = positionals;
  const codec = chooseFrom('codec', values.codec, ['auto', 'etc1s', 'uastc']);
  const settings = {
    codec,
    quality: chooseFrom('quality', values.quality, ['fast', 'normal', 'best']),
    force: values.force,
  };
  const usage = chooseFrom('usage', values.usage, ['color', 'normal', 'data']);
  const jobs = Math.ceil(positiveNumber('jobs', values.jobs));
  // With a handler, a signal waits for the write under way, so that not even a temporary file is left.
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => process.exit(130));

  const { file, asset, paths } = await openInput(inputPath);
  const stem = join(folder, parse(inputPath).name);
  const bake = async (tasks: Task[], otherOutputs: string[]): Promise<Task[]> => {
    refuseToOverwrite(paths, [...otherOutputs, ...tasks.map((task) => task.outputPath)]);
    await bakeAll(tasks, settings, new Threads(jobs));
    return tasks;
  };
  const single = { name: inputPath, file, usage: { ...PLAIN_COLOR, usage }, outputPath: `${stem}.ktx2` };
  const tasks = await (asset ? bakeGltf(asset, inputPath, stem, bake) : bake([single], []));

  const failed = tasks.filter((task) => task.error);
  if (asset || failed.length === 0) console.log(`${summarize(tasks)}\n\nWrote ${stem}.${asset ? 'gltf' : 'ktx2'}`);
  for (const { name, error } of failed) console.error(printable(`mipstream bake: ${name}: ${error}`));
  return Number(failed.length > 0);
}

async function bakeGltf(
  asset: GltfAsset,
  inputPath: string,
  stem: string,
  bake: (tasks: Task[], otherOutputs: string[]) => Promise<Task[]>,
): Promise<Task[]> {
  const { json } = asset;
  const buffers = await readGeometryBuffers(asset).catch((error: unknown) => {
    throw new Error(`${inputPath}: ${messageOf(error)}`);
  });
  const uses = withUnreferencedTextures(asset, findImageUses(json));
  const taken = new Set<string>();
  const tasks = uses.map(({ image, references: _, key: _key, isKnown: _isKnown, ...usage }): Task => {
    const label = parse(uriToPath(asset.imageUri(image) ?? asset.imageName(image)))
      .name.replace(/[^\w-]+/g, '_')
      .slice(0, 80);
    let unique = label;
    for (let copy = 2; taken.has(unique.toLowerCase()); copy++) unique = `${label}-${copy}`;
    taken.add(unique.toLowerCase());
    return { name: asset.imageName(image), file: asset.image(image), usage, outputPath: `${stem}.${unique}.ktx2` };
  });
  await bake(tasks, [`${stem}.gltf`, `${stem}.bin`]);

  const uriOf = (path: string): string => relative(parse(stem).dir, path).split(sep).map(encodeURIComponent).join('/');
  const originalUri = async (image: number): Promise<string> => {
    const uri = asset.imageUri(image);
    const path = localPath(inputPath, uri);
    if (uri !== undefined) return path ? uriOf(path) : uri;
    const bytes = await readAll(asset.image(image)).catch(() => new Uint8Array());
    return `data:application/octet-stream;base64,${Buffer.from(bytes).toString('base64')}`;
  };
  const replacements = await Promise.all(
    tasks.map(async ({ name, outputPath, error }, index) => {
      const use = uses[index];
      return { use, name, isBaked: !error, uri: error ? await originalUri(use.image) : uriOf(outputPath) };
    }),
  );
  const binary = rewriteGltf(json, buffers, replacements, uriOf(`${stem}.bin`));
  if (binary.length > 0) writeWhole(`${stem}.bin`, binary);
  // Last, so that it never names a file that is not there yet.
  writeWhole(`${stem}.gltf`, JSON.stringify(json, null, 1));
  return tasks;
}

/** Something other than a material may use a texture, so none is dropped. */
function withUnreferencedTextures({ json }: GltfAsset, uses: ImageUse[]): ImageUse[] {
  const referenced = new Set(uses.flatMap((use) => use.references.map((reference) => reference.index)));
  for (const [index, texture] of (json.textures ?? []).entries()) {
    const image = imageOf(texture);
    if (image === undefined || referenced.has(index)) continue;
    const use = uses.find((candidate) => candidate.image === image);
    if (use) use.references.push({ index });
    else uses.push({ ...PLAIN_COLOR, image, key: `${image}`, isKnown: false, references: [{ index }] });
  }
  return uses;
}

async function bakeAll(tasks: readonly Task[], settings: BakeSettings, threads: Threads): Promise<void> {
  const bar = new ProgressBar('Baking');
  const shares = tasks.map(() => 0);
  const report = (index: number, share: number): void => {
    shares[index] = share;
    bar.update(shares.reduce((sum, value) => sum + value) / tasks.length);
  };
  // As many textures at a time as there are threads, which bounds the memory.
  const queue = tasks.entries();
  const work = async (): Promise<void> => {
    for (const [index, task] of queue) {
      try {
        const onProgress = (share: number): void => report(index, shares[index] + 0.99 * share);
        task.result = await bakeTexture({ ...task, bytes: await readAll(task.file), onProgress }, settings, threads);
      } catch (error) {
        task.error = messageOf(error);
      }
      report(index, 1);
    }
  };
  await Promise.all(Array.from({ length: threads.size }, work));
  await threads.close();
  bar.finish();
}

function summarize(tasks: readonly Task[]): string {
  const results = tasks.flatMap(({ result }) => result ?? []);
  const total = (field: 'fileBytes' | 'gpuBytes'): string[] =>
    [0, 1].map((side) => formatBytes(results.reduce((sum, result) => sum + result[field][side], 0)));
  const rows = tasks.map(({ name, usage, result }) => [
    name,
    usage.usage,
    result?.status ?? 'failed',
    result?.description ?? '',
    ...(result ? [...result.fileBytes, ...result.gpuBytes].map(formatBytes) : ['', '', '', '']),
  ]);
  const header = ['Texture', 'Use', 'Status', 'Result', 'File before', 'after', 'GPU before', 'after'];
  return formatTable([
    header,
    ...rows,
    [`${tasks.length} in all`, '', '', '', ...total('fileBytes'), ...total('gpuBytes')],
  ]);
}

export const command: Command = { help: HELP, run };
