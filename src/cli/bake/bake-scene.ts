import type { GltfAsset } from '../../gltf/asset.ts';
import { IMAGE_LEVELS, imageLevelsOf, levelEntriesOf } from '../../gltf/image-levels.ts';
import { uriToPath } from '../../gltf/uris.ts';
import { messageOf } from '../../model/source.ts';
import type { Input } from '../../node/open-input.ts';
import { bakeImages, embeddedTextures } from './bake-images.ts';
import type { BakeSettings } from './bake-texture.ts';
import { listLevels } from './level-files.ts';
import { OutputFolder } from './output-folder.ts';
import { planImages } from './plan-images.ts';
import type { BakeReport } from './report.ts';
import { AVIF, BASIS, declareBasis, dropExtension, rewriteTextures } from './rewrite-textures.ts';
import { readBuffers } from './scene-buffers.ts';
import { readSceneFile } from './scene-file.ts';
import { weighUses } from './slot-weights.ts';
import type { Threads } from './threads.ts';
import { findLargeImages, listTiles, tileImages } from './tiles/tile-images.ts';
import { findSuspects } from './unknown-extensions.ts';
import { filesOfUnrecordedBake } from './unrecorded-bake.ts';
import { writeSceneParts } from './write-scene.ts';

export interface BakeOptions {
  /** Its ending chooses the format. */
  outputPath: string;
  overwrite: boolean;
  settings: BakeSettings;
  threads: Threads;
}

export async function bakeScene(input: Input, asset: GltfAsset, options: BakeOptions): Promise<BakeReport> {
  const { outputPath, settings, threads } = options;
  const [inputPath] = input.paths;
  const folder = new OutputFolder(outputPath, input.paths, options.overwrite);
  const earlier = await folder.claimScene((text) => filesOfUnrecordedBake(outputPath, text, inputPath, asset));
  const [scene, buffers] = await Promise.all([readSceneFile(input.file), readBuffers(asset)]).catch(
    (error: unknown) => {
      throw new Error(`${inputPath}: ${messageOf(error)}`);
    },
  );
  const { json } = scene;
  const isGlb = outputPath.endsWith('.glb');
  // A GLB's own chunk can only be buffer 0, and that may be one with no bytes.
  const embeds = isGlb && (buffers.length === 0 || buffers[0] !== undefined);
  const embedded = embeds ? await embeddedTextures(earlier) : undefined;

  // So that a later run can tidy away what an interrupted one wrote.
  const saveRecord = (): void => folder.save();
  process.once('exit', saveRecord);
  try {
    const damages = (json.images ?? []).flatMap((image, index) => {
      const damage = imageLevelsOf(json, image);
      if (typeof damage !== 'string') return [];
      dropExtension(image, IMAGE_LEVELS);
      return `${asset.imageLabel(index)} loses the levels that it listed: ${damage}`;
    });
    const oldLevels = (json.images ?? []).flatMap((image) => levelEntriesOf(json, image));
    const suspects = findSuspects(json);
    const plans = planImages(json, suspects);
    const isAvif = settings.codec === 'avif';
    const bake = { asset, folder, settings, threads, embedded };
    const large = await findLargeImages(plans, bake);
    if (isAvif || large.size > 0) await weighUses(json, asset, isAvif ? plans : [...large.keys()]);
    const tiled = await tileImages(large, bake, inputPath);
    const others = plans.filter((plan) => !large.has(plan));
    const images = await bakeImages(others, bake);
    const replacements = images.flatMap(({ plan: { image, uses }, files }) =>
      files.map((file, use) => ({ image, name: asset.imageName(image), references: uses[use].references, ...file })),
    );
    const newImages = rewriteTextures(json, replacements, suspects.indices, isAvif ? AVIF : BASIS);
    declareBasis(
      json,
      new Set(
        images.filter(({ rows }) => rows[0].status === 'copied' && rows[0].encoding).map(({ plan }) => plan.image),
      ),
    );
    const baked = new Map(newImages.map((image, index) => [image, replacements[index].file]));
    for (const [image, file] of listTiles(json, tiled, suspects.indices, bake)) baked.set(image, file);
    const coarser = new Map(
      newImages.flatMap((image, index) =>
        replacements[index].coarser ? [[image, replacements[index].coarser] as const] : [],
      ),
    );
    const levels = listLevels(json, coarser, folder, embeds);
    const { bytes, omissions } = await writeSceneParts(
      { input, scene, buffers, suspects, baked, levels, oldLevels, embeds },
      folder,
    );

    const all = [...tiled, ...images];
    const rows = all.flatMap((image) => image.rows);
    const hasFailed =
      damages.length > 0 ||
      rows.some(({ status }) => status === 'failed') ||
      omissions.some(({ isRefused }) => isRefused);
    // After a failure, the textures of the last good run may be all that there is of them.
    folder.finish(bytes, !hasFailed);
    const warnings = omissions
      .filter(({ reference }) => reference.kind !== 'image')
      .map(({ reference, cause }) => `${uriToPath(reference.uri)} is not in the output: ${cause}`);
    warnings.push(...damages);
    if (!isGlb && scene.otherChunks.length > 0) warnings.push('the GLB has chunks of its own, which only --glb keeps');
    const notes = all
      .filter(({ plan, files }) => files.length > 0 && !baked.has(json.images?.[plan.image] ?? {}))
      .map(({ rows }) => `${rows[0].name} is kept as it was too, since something besides its materials may name it`);
    notes.push(...tiled.flatMap((image) => image.notes));
    if (isGlb && tiled.some(({ files, copy }) => files.length > 0 || copy))
      notes.push('a large image and its tiles are in a folder beside the GLB, and must be served with it');
    return { rows, notes, warnings, hasFailed };
  } finally {
    process.off('exit', saveRecord);
    saveRecord();
  }
}
