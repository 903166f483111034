// Puts a tile and its border together from what a source gives.
import { levelSize } from '../model/mips/chain.ts';
import type { LevelData, LevelRenderer, TextureShape } from '../model/source.ts';
import { foldTexel, SLOT_TEXELS, TILE_BORDER, TILE_TEXELS, type TilePlace } from '../model/tiles.ts';

/** Texels of a level that lie side by side along one axis. */
interface Span {
  start: number;
  length: number;
}

/**
 * The texels of one slot: as RGBA8, or as a function that draws them as a level of that size.
 * @param wraps For each axis, the index of its address mode.
 */
export function readTile(
  shape: TextureShape,
  { level, column, row }: TilePlace,
  wraps: readonly number[],
  signal: AbortSignal,
): LevelData | Promise<LevelData> {
  const corner = [column, row].map((index) => index * TILE_TEXELS - TILE_BORDER);
  const [columns, rows] = [shape.width, shape.height].map((fullSize, axis) => {
    const size = levelSize(fullSize, level);
    // What lies further out than a border is never read.
    const texels = Array.from({ length: SLOT_TEXELS }, (_, at) =>
      foldTexel(Math.min(corner[axis] + at, size + TILE_BORDER - 1), size, wraps[axis]),
    );
    return axis === 1 && shape.hasReversedRows ? texels.map((y) => size - 1 - y) : texels;
  });
  const regions = spansOf(rows).flatMap((down) =>
    spansOf(columns).map((across) => ({
      level,
      x: across.start,
      y: down.start,
      width: across.length,
      height: down.length,
    })),
  );
  const answers = regions.map((region) => shape.readRegion?.(region, signal));
  const [first] = answers;
  if (typeof first === 'function') return bordered(first, corner, wraps);
  return Promise.all(answers).then((parts) => {
    if (typeof parts[0] === 'function') return bordered(parts[0], corner, wraps);
    const tile = new Uint32Array(SLOT_TEXELS ** 2);
    for (const [index, { x, y, width, height }] of regions.entries()) {
      const part = parts[index];
      if (!(part instanceof Uint8Array) || part.length !== 4 * width * height)
        throw new Error(`the source gave ${part?.length} bytes for ${width}×${height} texels`);
      const aligned = part.byteOffset % 4 === 0 ? part : part.slice();
      const texels = new Uint32Array(aligned.buffer, aligned.byteOffset, width * height);
      for (let down = 0; down < SLOT_TEXELS; down++) {
        const from = rows[down] - y;
        for (let across = 0; from >= 0 && from < height && across < SLOT_TEXELS; across++) {
          const at = columns[across] - x;
          if (at >= 0 && at < width) tile[down * SLOT_TEXELS + across] = texels[from * width + at];
        }
      }
    }
    shape.releaseRegions?.(parts as Uint8Array[]);
    return new Uint8Array(tile.buffer);
  });
}

function spansOf(texels: readonly number[]): Span[] {
  const spans: Span[] = [];
  for (const at of [...new Set(texels)].sort((a, b) => a - b)) {
    const last = spans.at(-1);
    if (last && last.start + last.length === at) last.length++;
    else spans.push({ start: at, length: 1 });
  }
  return spans;
}

function bordered(draw: LevelRenderer, corner: readonly number[], wraps: readonly number[]): LevelRenderer {
  return (encoder, band) => {
    const origin = corner.map((start, axis) => start + (band.origin?.[axis] ?? 0));
    draw(encoder, { ...band, origin, bordered: { side: SLOT_TEXELS, wraps } });
  };
}
