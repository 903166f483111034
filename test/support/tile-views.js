// Asks a source for regions as the tile system does. It runs in Node and in pages.

/** A tile of 128 with its border of 8, as far as that is inside its level. */
export function tileRegion(size, level, column, row) {
  const [x, y] = [column, row].map((index) => Math.max(128 * index - 8, 0));
  const width = Math.min(128 * column + 136, Math.max(size.width >> level, 1)) - x;
  const height = Math.min(128 * row + 136, Math.max(size.height >> level, 1)) - y;
  return { level, x, y, width, height };
}

/** The tiles under a rectangle of level 0, coarse first. */
export function tilesUnder(size, { x, y, width, height }, finest = 0, coarsest = 3) {
  const regions = [];
  for (let level = coarsest; level >= finest; level--) {
    const index = (texel, side) => Math.min(texel >> level, Math.max(side >> level, 1) - 1) >> 7;
    for (let row = index(y, size.height); row <= index(y + height - 1, size.height); row++)
      for (let column = index(x, size.width); column <= index(x + width - 1, size.width); column++)
        regions.push(tileRegion(size, level, column, row));
  }
  return regions;
}

/** A function that shows a view of these shapes: it asks, 64 at a time, for the tiles that are not among the last `capacity` used. */
export function viewer(shapes, onTile = () => {}, capacity = 400 * shapes.length) {
  const held = new Set();
  return async (view, finest, coarsest) => {
    const missing = tilesUnder(shapes[0], view, finest, coarsest).flatMap((region) =>
      shapes.flatMap((shape, at) => {
        const key = [at, region.level, region.x, region.y].join();
        const isHeld = held.delete(key);
        held.add(key);
        return isHeld ? [] : [{ shape, region }];
      }),
    );
    for (const key of held) if (held.size > capacity) held.delete(key);
    const queue = missing.values();
    const askInTurn = async () => {
      for (const { shape, region } of queue)
        onTile(region, await shape.readRegion(region, new AbortController().signal));
    };
    await Promise.all(Array.from({ length: 64 }, askInTurn));
    return missing.length;
  };
}
