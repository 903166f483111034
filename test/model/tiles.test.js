import { expect, test } from 'vitest';
import grid from '../../shaders/tiles/grid.wgsl';
import read from '../../shaders/tiles/read.wgsl';
import { MAX_TILED_TEXTURES, TILE_BORDER, TILE_TEXELS, UNTILED_SIZE } from '../../src/model/tiles.ts';

const numberAfter = (words) => Number(new RegExp(`${words}\\s*[=,]\\s*(\\d+)`).exec(grid.code + read.code)?.[1]);

test('the shaders have the grid of tiles that the CPU has', () => {
  const names = ['MIPSTREAM_TILE_TEXELS', 'MIPSTREAM_TILE_BORDER', 'MIPSTREAM_UNTILED_SIZE', '<MipstreamTiledPadded'];
  expect(names.map(numberAfter)).toEqual([TILE_TEXELS, TILE_BORDER, UNTILED_SIZE, MAX_TILED_TEXTURES]);
});
