import sharp from 'sharp';
import { expect, test } from 'vitest';
import { fileKind } from '../../../src/sources/files/file-kind.ts';
import { readImageHeader } from '../../../src/sources/image/image-header.ts';

const picture = (channels = 3) => sharp({ create: { width: 37, height: 22, channels, background: '#4080c080' } });
const headerOf = (...parts) => readImageHeader(new Blob(parts));

test.each([
  ['PNG', 'plain', () => picture().png()],
  ['JPEG', 'progressive', () => picture().jpeg({ progressive: true })],
  ['JPEG', 'turned by EXIF', () => picture().withMetadata({ orientation: 6 }).jpeg()],
  ['WEBP', 'lossy', () => picture().webp()],
  ['WEBP', 'lossless', () => picture().webp({ lossless: true })],
  ['WEBP', 'with alpha', () => picture(4).webp()],
  ['AVIF', 'with alpha', () => picture(4).avif({ effort: 0 })],
  ['GIF', 'plain', () => picture().gif()],
])('%s, %s, has its stored size', async (format, _, encode) => {
  const bytes = await encode().toBuffer();
  expect(fileKind(bytes)).toBe('image');
  expect(await headerOf(bytes)).toEqual({ format, width: 37, height: 22 });
  await expect(headerOf(bytes.subarray(0, 8))).rejects.toThrow('damaged or cut short');
});

test('an AVIF with a rotation box has the size that its decoder gives', async () => {
  const bytes = await picture().withMetadata({ orientation: 6 }).avif({ effort: 0 }).toBuffer();
  const { info } = await sharp(bytes).raw().toBuffer({ resolveWithObject: true });
  expect([info.width, info.height]).toEqual([22, 37]);
  expect(await headerOf(bytes)).toMatchObject({ width: 22, height: 37 });
});

test('the limits are 32768 on a side and 16384² texels', async () => {
  const png = await picture().png().toBuffer();
  const sized = (width, height) => {
    png.writeUInt32BE(width, 16);
    png.writeUInt32BE(height, 20);
    return headerOf(png);
  };
  expect(await sized(16384, 16384)).toMatchObject({ width: 16384 });
  expect(await sized(32768, 8)).toMatchObject({ width: 32768 });
  await expect(sized(16385, 16384)).rejects.toThrow('16385×16384, past the limits');
  await expect(sized(40000, 8)).rejects.toThrow('40000×8, past the limits');
});

test('a size does not escape the limits behind metadata and padding, or in a rarer format', async () => {
  const jpeg = await picture().jpeg().toBuffer();
  jpeg.writeUInt16BE(40000, jpeg.indexOf('ffc0', 0, 'hex') + 7);
  const comment = Buffer.concat([Buffer.from('fffffffeffff', 'hex'), Buffer.alloc(65533, 'ffc0', 'hex')]);
  await expect(headerOf(jpeg.subarray(0, 2), ...Array(20).fill(comment), jpeg.subarray(2))).rejects.toThrow('40000×22');

  const gif = await picture().gif().toBuffer();
  gif.writeUInt16LE(40000, 6);
  const avif = await picture().avif({ effort: 0 }).toBuffer();
  avif.writeUInt32BE(40000, avif.indexOf('ispe') + 8);
  const bmp = Buffer.alloc(54);
  bmp.write('BM');
  for (const [at, value] of [
    [14, 40],
    [18, 40000],
    [22, -22],
  ])
    bmp.writeInt32LE(value, at);
  for (const file of [gif, avif, bmp]) await expect(headerOf(file)).rejects.toThrow('40000×22');
});
