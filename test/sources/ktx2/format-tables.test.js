import * as ktx from 'ktx-parse';
import { expect, test } from 'vitest';
import shader from '../../../shaders/feedback.wgsl';
import * as format from '../../../src/model/feedback-format.ts';
import { VK_FORMATS } from '../../../src/sources/ktx2/vk-formats.ts';

const [spec, onCpu] = [{ ...ktx }, { ...format }];

test("each VkFormat has the number that ktx-parse's copy of the spec gives its name", () => {
  const named = VK_FORMATS.filter(([, name]) => `VK_FORMAT_${name}` in spec);
  expect(named.length).toBeGreaterThan(75);
  expect(named.map(([number, name]) => [name, number])).toEqual(
    named.map(([, name]) => [name, spec[`VK_FORMAT_${name}`]]),
  );
});

test('each block format goes to the GPU in its own family, block size and transfer function', () => {
  for (const [, name, { gpuFormat }] of VK_FORMATS.filter(([, name]) => name.endsWith('_BLOCK'))) {
    expect(gpuFormat.split('-')[0], name).toBe(name.split('_')[0].toLowerCase());
    expect(/\d+x\d+/.exec(gpuFormat)?.[0], name).toBe(/\d+x\d+/.exec(name)?.[0]);
    expect([gpuFormat.endsWith('srgb'), gpuFormat.endsWith('snorm')], name).toEqual([
      name.includes('SRGB'),
      name.includes('SNORM'),
    ]);
  }
});

test('the CPU reads feedback as the shaders write it', () => {
  const { constants, structs } = shader;
  for (const name of [
    'ROW_SLOTS',
    'COUNTED_LEVELS',
    'MIN_LOD',
    'LOD_STEPS',
    'REPORT_NONE',
    'REPORT_SAMPLE',
    'REPORT_ALL',
  ])
    expect(onCpu[name], name).toBe(constants[`MIPSTREAM_${name}`]);
  expect(format.TILE_SIDE).toBe(constants.MIPSTREAM_TILE);
  expect(structs.MipstreamTally).toMatchObject({ size: 4 * format.TALLY_WORDS, offsets: { finest: 0, pixels: 4 } });
});
