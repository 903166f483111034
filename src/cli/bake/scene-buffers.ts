import type { GLTF } from '@gltf-transform/core';
import { type GltfAsset, readAll } from '../../gltf/asset.ts';
import { imageViews, meshoptOf, refuseErrorPage } from '../../gltf/buffers.ts';
import { levelEntriesOf } from '../../gltf/image-levels.ts';
import { uriToPath } from '../../gltf/uris.ts';
import { messageOf } from '../../model/source.ts';
import { concatBytes } from '../../sources/files/byte-file.ts';
import type { Suspects } from './unknown-extensions.ts';

/** Bytes come and go in multiples of this, so that the 64-bit values of metadata stay aligned. */
const ALIGNMENT = 8;

/** The bytes of each buffer. Undefined for one that has none, or whose file is missing and not needed. */
export type Buffers = (Uint8Array | undefined)[];

export async function readBuffers(asset: GltfAsset): Promise<Buffers> {
  const { buffers = [], bufferViews = [] } = asset.json;
  const ends = buffers.map(() => 0);
  const images = imageViews(asset.json);
  for (const [index, view] of bufferViews.entries()) {
    const { buffer, byteOffset = 0, byteLength } = meshoptOf(view) ?? view;
    // An image that is cut short fails on its own.
    if (!images.has(index)) ends[buffer] = Math.max(ends[buffer], byteOffset + byteLength);
  }
  const result: Buffers = [];
  for (const [index, { uri, byteLength }] of buffers.entries()) {
    try {
      const file = asset.buffer(index);
      if (!file) throw new Error('the buffer has no URI');
      const bytes = await readAll(file);
      refuseErrorPage(bytes);
      if (bytes.length < ends[index]) throw new Error(`the file is truncated: it ends before byte ${ends[index]}`);
      result.push(bytes.length > 0 ? bytes.subarray(0, Math.max(byteLength, ends[index])) : undefined);
    } catch (error) {
      if (ends[index] > 0)
        throw new Error(`${uri && !uri.startsWith('data:') ? uriToPath(uri) : `buffer ${index}`}: ${messageOf(error)}`);
      result.push(undefined);
    }
  }
  return result;
}

/**
 * Cuts the bytes of replaced images out of their buffers. Each of their views stays, a few bytes long, so that no other
 * view's index changes.
 * @param replaced The images whose `bufferView` holds what they used to be.
 * @returns The views that are now free, and the buffers that changed.
 */
export function cutOutImages(
  json: GLTF.IGLTF,
  buffers: Buffers,
  replaced: ReadonlySet<GLTF.IImage>,
  suspects: Suspects,
): { freeViews: Set<number>; changed: Set<number> } {
  const { images = [], accessors = [], bufferViews = [] } = json;
  const freeViews = new Set([...replaced].flatMap((image) => image.bufferView ?? []));
  const kept = images.flatMap((image) => (replaced.has(image) ? [] : [image, ...levelEntriesOf(json, image)]));
  const others = [...kept, ...accessors].map((user) => user.bufferView);
  for (const index of [...others, ...suspects.indices]) freeViews.delete(index ?? -1);

  const rangesIn = buffers.map((): GLTF.IBufferView[] => []);
  for (const view of bufferViews)
    for (const range of [view, meshoptOf(view)]) range && rangesIn[range.buffer]?.push(range);
  const free = new Set([...freeViews].map((index) => bufferViews[index]));
  const changed = new Set<number>();
  for (const [index, ranges] of rangesIn.entries()) {
    const bytes = buffers[index];
    if (!bytes || suspects.buffers.has(index)) continue;
    const parts = cutOut(bytes, ranges, free);
    if (parts.length === 1) continue;
    setBuffer(json, buffers, index, parts);
    changed.add(index);
  }
  return { freeViews, changed };
}

/** Moves the ranges of one buffer to where they are in the parts that remain of it. */
function cutOut(bytes: Uint8Array, ranges: GLTF.IBufferView[], free: ReadonlySet<GLTF.IBufferView>): Uint8Array[] {
  const startOf = (range: GLTF.IBufferView | undefined): number => (range ? (range.byteOffset ?? 0) : bytes.length);
  ranges.sort((a, b) => startOf(a) - startOf(b));
  const parts: Uint8Array[] = [];
  let [partStart, removed, reached] = [0, 0, 0];
  for (const [at, range] of ranges.entries()) {
    const start = startOf(range);
    const end = start + range.byteLength;
    if (removed > 0) range.byteOffset = start - removed;
    const isAlone = start >= reached && end <= startOf(ranges[at + 1]);
    reached = Math.max(reached, end);
    if (!free.has(range) || !isAlone) continue;
    const cut = ALIGNMENT * Math.floor((range.byteLength - 1) / ALIGNMENT);
    parts.push(bytes.subarray(partStart, end - cut));
    partStart = end;
    range.byteLength -= cut;
    removed += cut;
  }
  return [...parts, bytes.subarray(partStart)];
}

/** Adds the files to the end of buffer 0, as the images' views. An image that has a view gives that one up for it. */
export function embedImages(json: GLTF.IGLTF, buffers: Buffers, files: ReadonlyMap<GLTF.IImage, Uint8Array>): void {
  if (files.size === 0) return;
  json.bufferViews ??= [];
  const parts = [buffers[0] ?? new Uint8Array()];
  const offsets = new Map<Uint8Array, number>();
  const used = new Set<number | undefined>([undefined]);
  const packs = new Map<Uint8Array, number>();
  let end = parts[0].length;
  for (const [image, file] of files) {
    if (!offsets.has(file)) {
      const padding = new Uint8Array(-end & (ALIGNMENT - 1));
      parts.push(padding, file);
      offsets.set(file, end + padding.length);
      end += padding.length + file.length;
    }
    const own: number = used.has(image.bufferView) ? json.bufferViews.length : (image.bufferView as number);
    // The levels that are parts of one file name one view, so that a reader fetches it once.
    const index = 'byteOffset' in image ? (packs.get(file) ?? own) : own;
    if ('byteOffset' in image) packs.set(file, index);
    used.add(index);
    const place = { buffer: 0, byteOffset: offsets.get(file), byteLength: file.length };
    json.bufferViews[index] = { ...json.bufferViews[index], ...place };
    Object.assign(image, { bufferView: index, uri: undefined });
  }
  setBuffer(json, buffers, 0, parts);
}

function setBuffer(json: GLTF.IGLTF, buffers: Buffers, index: number, parts: readonly Uint8Array[]): void {
  const bytes = concatBytes(parts);
  buffers[index] = bytes;
  json.buffers ??= [];
  json.buffers[index] = Object.assign(json.buffers[index] ?? {}, { byteLength: bytes.length });
}
