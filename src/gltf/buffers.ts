import type { GLTF } from '@gltf-transform/core';
import { type GltfAsset, readAll } from './asset.ts';
import { levelEntriesOf } from './image-levels.ts';

export const MESHOPT_EXTENSIONS = ['KHR_meshopt_compression', 'EXT_meshopt_compression'];

export interface MeshoptView extends GLTF.IBufferView {
  count: number;
  byteStride: number;
  mode: string;
  filter?: string;
}

export function meshoptOf(view: GLTF.IBufferView): MeshoptView | undefined {
  return MESHOPT_EXTENSIONS.map((name) => view.extensions?.[name] as MeshoptView | undefined).find(Boolean);
}

/** The indices of the buffer views that hold images. */
export function imageViews(json: GLTF.IGLTF): Set<number | undefined> {
  return new Set(
    json.images?.flatMap((image) => [image, ...levelEntriesOf(json, image)].map((each) => each?.bufferView)),
  );
}

/** Every buffer with its geometry and animation in place. Images inside it are not fetched, and read as zeros. */
export async function readGeometryBuffers(
  asset: GltfAsset,
  onProgress: (fraction: number) => void = () => {},
): Promise<Uint8Array<ArrayBuffer>[]> {
  const { buffers = [], bufferViews = [] } = asset.json;
  const images = imageViews(asset.json);
  const viewsIn = buffers.map((): Record<'needed' | 'skipped', GLTF.IBufferView[]> => ({ needed: [], skipped: [] }));
  for (const [index, view] of bufferViews.entries()) {
    const stored = meshoptOf(view) ?? view;
    viewsIn[stored.buffer]?.[images.has(index) ? 'skipped' : 'needed'].push(stored);
  }
  const totalBytes = buffers.reduce((sum, buffer) => sum + buffer.byteLength, 0);
  let doneBytes = 0;

  return Promise.all(
    buffers.map(async ({ uri, byteLength }, index) => {
      const { needed, skipped } = viewsIn[index];
      try {
        const bytes = await readBuffer(asset, index, byteLength, spansOf(needed, skipped), skipped.length > 0);
        doneBytes += byteLength;
        onProgress(doneBytes / totalBytes);
        return bytes;
      } catch (error) {
        const name = uri && !uri.startsWith('data:') ? uri : `buffer ${index}`;
        throw new Error(`${name}: ${(error as Error).message}`);
      }
    }),
  );
}

export function refuseErrorPage(buffer: Uint8Array): void {
  if (/^\s*<(!doctype|html)/i.test(new TextDecoder().decode(buffer.subarray(0, 32))))
    throw new Error('it is an HTML page; the server probably answered with an error page');
}

type Span = [start: number, end: number];

async function readBuffer(
  asset: GltfAsset,
  index: number,
  byteLength: number,
  spans: Span[],
  holdsImages: boolean,
): Promise<Uint8Array<ArrayBuffer>> {
  if (spans.length === 0) return new Uint8Array(byteLength);
  const file = asset.buffer(index);
  if (!file) throw new Error('the buffer has no URI');
  const truncated = (end: number): Error => new Error(`the file is truncated: it ends before byte ${end}`);
  if (!holdsImages) {
    const bytes = await readAll(file);
    refuseErrorPage(bytes);
    if (bytes.length < spans[0][1]) throw truncated(spans[0][1]);
    return bytes;
  }
  const bytes = new Uint8Array(byteLength);
  const readSpan = async ([start, end]: Span): Promise<void> => {
    const part = await file.read(start, end);
    if (part.length < end - start) throw truncated(end);
    bytes.set(part, start);
  };
  // The first read learns whether the server serves ranges. If not, the rest come from its one reply.
  await readSpan(spans[0]);
  await Promise.all(spans.slice(1).map(readSpan));
  return bytes;
}

/** The fewest byte ranges that cover the `needed` views and none of the `skipped`. */
function spansOf(needed: GLTF.IBufferView[], skipped: GLTF.IBufferView[]): Span[] {
  const startOf = (view: GLTF.IBufferView): number => view.byteOffset ?? 0;
  const breaks = new Set(skipped);
  const spans: Span[] = [];
  let open: Span | undefined;
  for (const view of [...needed, ...skipped].sort((a, b) => startOf(a) - startOf(b))) {
    const end = startOf(view) + view.byteLength;
    if (breaks.has(view)) open = undefined;
    else if (open) open[1] = Math.max(open[1], end);
    else {
      open = [startOf(view), end];
      spans.push(open);
    }
  }
  return spans;
}
