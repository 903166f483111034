import { parse } from 'node:path';
import { GltfAsset, missingFile, readAll } from '../../gltf/asset.ts';
import { uriToPath } from '../../gltf/uris.ts';
import { messageOf } from '../../model/source.ts';
import { type ByteFile, blobFile } from '../../sources/files/byte-file.ts';
import { ProgressBar } from '../progress-bar.ts';
import { type AvifStamp, bakeAvif } from './bake-avif.ts';
import { type BakeSettings, bakeTexture, isBasis, jobHash, type TextureJob } from './bake-texture.ts';
import { type CoarserLevels, earlierLevels, levelName, type Placed } from './level-files.ts';
import type { OutputFolder } from './output-folder.ts';
import type { ImagePlan } from './plan-images.ts';
import { describeBaked, describeLevels, describeOriginal, type Row } from './report.ts';
import type { Refusal } from './source-image.ts';
import { stampOf } from './stamp.ts';
import type { Threads } from './threads.ts';

export interface SceneBake {
  asset: GltfAsset;
  folder: OutputFolder;
  settings: BakeSettings;
  threads: Threads;
  /** Where textures go into the scene file and not beside it: those that are there now, by their stamps' hashes. */
  embedded: Map<string, Uint8Array[]> | undefined;
}

export interface BakedImage {
  plan: ImagePlan;
  rows: Row[];
  /** For each use, its KTX2 file, or the AVIF of its level 0. Empty if the image stays. */
  files: { file: Placed; coarser?: CoarserLevels }[];
}

/** One KTX2 file, or an AVIF for each level. */
type Outcome = { files: Uint8Array[]; isNew: boolean } | Refusal;

/** Never throws: an image that fails says so in its rows. */
export async function bakeImages(plans: readonly ImagePlan[], bake: SceneBake): Promise<BakedImage[]> {
  const bar = new ProgressBar('Baking');
  let done = 0;
  const results: BakedImage[] = [];
  const running = new Map<string, Promise<Outcome>>();
  // As many images at a time as there are threads, which bounds the memory.
  const queue = plans.entries();
  const work = async (): Promise<void> => {
    for (const [index, plan] of queue) {
      let left = 1;
      const advance = (share: number): void => {
        done += share;
        left -= share;
        bar.update((done + 1e-9) / plans.length);
      };
      results[index] = await bakeImage(plan, bake, running, (share) => advance((0.99 * share) / plan.uses.length));
      advance(left);
    }
  };
  await Promise.all(Array.from({ length: bake.threads.size }, work));
  bar.finish();
  return results;
}

export async function embeddedTextures(glb: Buffer | undefined): Promise<Map<string, Uint8Array[]>> {
  const textures = new Map<string, Uint8Array[]>();
  if (!glb) return textures;
  const asset = await GltfAsset.open(blobFile(new Blob([new Uint8Array(glb)])), () =>
    missingFile('it is not embedded'),
  );
  for (const index of (asset.json.images ?? []).keys()) {
    const file = await readAll(asset.image(index)).catch(() => undefined);
    const hash = stampOf(file)?.hash;
    const levels = (asset.levelsOf(index)?.files ?? []) as ByteFile[];
    if (file && hash) textures.set(hash, [file, ...(await Promise.all(levels.map(readAll)).catch(() => []))]);
  }
  return textures;
}

/** What the names of an image's files say of it. */
export function fileLabelOf(asset: GltfAsset, image: number): string {
  const uri = asset.imageUri(image);
  return parse(uri === undefined ? (asset.json.images?.[image].name ?? '') : uriToPath(uri)).name;
}

async function bakeImage(
  plan: ImagePlan,
  bake: SceneBake,
  running: Map<string, Promise<Outcome>>,
  onProgress: TextureJob['onProgress'],
): Promise<BakedImage> {
  const { asset, folder, settings, threads, embedded } = bake;
  const { image, uses } = plan;
  const name = asset.imageLabel(image);
  const unbaked = (facts: Omit<Row, 'name' | 'usage'>): BakedImage => {
    const usage = [...new Set(uses.map((use) => use.usage))].join(', ');
    return { plan, rows: [{ name, usage, ...facts }], files: [] };
  };
  try {
    const bytes = await readAll(asset.image(image));
    const leave = async (reason: string): Promise<BakedImage> =>
      unbaked({ ...(await describeOriginal(bytes)), status: 'left alone', reason });
    if (uses.length > 0 && isBasis(bytes))
      return unbaked({ ...describeBaked(bytes, bytes), status: 'copied', reason: 'it is Basis already' });
    if (settings.codec === 'avif' && uses.length > 0 && asset.levelsOf(image)?.files.length)
      return unbaked({ ...(await describeOriginal(bytes)), status: 'copied', reason: 'it has its levels already' });
    if (plan.reason) return await leave(plan.reason);

    const label = fileLabelOf(asset, image);
    const baked: { row: Row; files: Uint8Array[]; names: string[] }[] = [];
    for (const { references: _, ...use } of uses) {
      const job = { bytes, use, settings, threads, onProgress };
      const hash = jobHash(job);
      const nameOf = (level: number): string =>
        settings.codec === 'avif' ? levelName(folder, label, hash, level) : folder.nameFor(label, hash, '.ktx2');
      // A scene may list one file as several images.
      const pending = running.get(hash) ?? outcomeOf(job, hash, nameOf, bake);
      running.set(hash, pending);
      const outcome = await pending.finally(() => embedded || running.delete(hash));
      if ('reason' in outcome) return await leave(outcome.reason);
      const { files, isNew } = outcome;
      const facts = settings.codec === 'avif' ? describeLevels(bytes, files) : describeBaked(bytes, files[0]);
      // The last of several is a tail, which has no file of its own.
      const names = files.slice(0, Math.max(files.length - 1, 1)).map((_, level) => nameOf(level));
      baked.push({ row: { name, usage: use.usage, status: isNew ? 'baked' : 'unchanged', ...facts }, files, names });
    }
    const results = baked.map(({ files, names }) => {
      const [first, ...others] = names.map((fileName, level) => {
        if (!embedded) folder.put(fileName, files[level]);
        return { file: embedded ? files[level] : fileName, byteLength: files[level].length };
      });
      const coarser = settings.codec === 'avif' ? { stamp: stampOf(files[0]) as AvifStamp, files: others } : undefined;
      return { file: first.file, coarser };
    });
    return { plan, rows: baked.map(({ row }) => row), files: results };
  } catch (error) {
    return unbaked({ status: plan.isShown ? 'failed' : 'left alone', reason: messageOf(error) });
  }
}

async function outcomeOf(
  job: TextureJob,
  hash: string,
  nameOf: (level: number) => string,
  bake: SceneBake,
): Promise<Outcome> {
  const { folder, embedded, settings } = bake;
  if (!settings.force) {
    const reason = folder.reasonFor(hash);
    if (reason) return { reason };
    const files = earlierLevels(hash, (level) =>
      embedded ? embedded.get(hash)?.[level] : folder.earlier(nameOf(level)),
    );
    if (files) return { files, isNew: false };
  }
  const result = await (settings.codec === 'avif' ? bakeAvif(job) : bakeTexture(job));
  if (!('reason' in result)) return { files: [result].flat(), isNew: true };
  folder.noteReason(hash, result.reason);
  return result;
}
