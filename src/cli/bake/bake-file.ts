import { dirname } from 'node:path';
import { readAll } from '../../gltf/asset.ts';
import { messageOf } from '../../model/source.ts';
import type { Input } from '../../node/open-input.ts';
import { readExisting, refuseToOverwrite, routeBetween, writeWhole } from '../output.ts';
import { ProgressBar } from '../progress-bar.ts';
import type { BakeOptions } from './bake-scene.ts';
import { bakeTexture, isBasis, jobHash, storeExactly } from './bake-texture.ts';
import { notOursError } from './output-folder.ts';
import type { TextureUse } from './prepare-image.ts';
import { type BakeReport, describeBaked, type Row } from './report.ts';
import { stampOf } from './stamp.ts';

/** Bakes an image that is in no scene. The file's own stamp is the record of what it was baked from. */
export async function bakeFile({ file, paths }: Input, use: TextureUse, options: BakeOptions): Promise<BakeReport> {
  const { outputPath, settings, threads } = options;
  const [name] = paths;
  refuseToOverwrite(paths, [outputPath]);
  const bytes = await readAll(file);
  const input = routeBetween(dirname(outputPath), name);
  const earlier = readExisting(outputPath);
  // From the header alone, so that a file that was cut short is still known.
  const stamp = stampOf(earlier, false);
  // The first version did not record its input.
  const isOurs = stamp?.version === 1 || stamp?.input === input;
  if (earlier && !isOurs && !earlier.equals(bytes) && !options.overwrite) throw notOursError(outputPath, name);

  const bar = new ProgressBar('Baking');
  let done = 0;
  const onProgress = (share: number): void => {
    done += share;
    bar.update(Math.min(0.99, done));
  };
  const job = { bytes, use, settings, threads, input, onProgress };
  const bake = async (): Promise<[Row['status'], Uint8Array]> => {
    if (isBasis(bytes)) return ['copied', bytes];
    if (earlier && isOurs && !settings.force && stampOf(earlier)?.hash === jobHash(job)) return ['unchanged', earlier];
    const result = await bakeTexture(job);
    return ['baked', result instanceof Uint8Array ? result : await storeExactly(job, result.reason)];
  };
  try {
    const [status, baked] = await bake();
    if (!earlier?.equals(baked)) writeWhole(outputPath, baked);
    bar.update(1);
    const row = { name, usage: use.usage, status, ...describeBaked(bytes, baked) };
    return { rows: [row], notes: [], warnings: [], hasFailed: false };
  } catch (error) {
    throw new Error(`${name}: ${messageOf(error)}`);
  } finally {
    bar.finish();
  }
}
