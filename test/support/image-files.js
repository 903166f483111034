import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { imageOf } from './texture-files.js';

/** Detail in every channel, and colour under every alpha, 0 included. */
const speckled = (x, y) => [(x * 37) & 255, (y * 91) & 255, (x * y + 50) & 255, [255, 0, 1, 3, 128][(x + y) % 5]];
/** Gentle enough that decoders, which each upsample chroma in their own way, agree. */
const smooth = (x, y) => [40 + 4 * x, 200 - 5 * y, 90, x < 16 ? 255 : 2];

export function pngChunk(name, data) {
  const body = Buffer.concat([Buffer.from(name), Buffer.from(data)]);
  const word = (value) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  return Buffer.concat([word(body.length - 4), body, word(crc32(body))]);
}

/** The PNG with more chunks after its header. */
function withChunks(png, ...chunks) {
  return Buffer.concat([png.subarray(0, 33), ...chunks, png.subarray(33)]);
}

/** What libvips finds stored in a file, as RGBA8. */
export async function storedTexels(bytes) {
  const image = sharp(bytes, { ignoreIcc: true }).toColourspace('srgb').ensureAlpha();
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, data };
}

/** Files from libvips's encoders, by name. `tolerance` is what two correct decoders may differ by, of 255. */
export async function imageFiles() {
  const [fine, gentle] = [speckled, smooth].map((texelAt) => () => imageOf(37, 22, texelAt));
  const exact = { lossless: true, exact: true };
  const turned = (image, orientation) => image.withMetadata({ orientation });
  const cases = {
    'rgba.png': [fine().png({ adaptiveFiltering: true })],
    'rgb.png': [fine().removeAlpha().png()],
    'interlaced.png': [fine().png({ progressive: true, adaptiveFiltering: true })],
    'palette.png': [fine().png({ palette: true, colours: 16, effort: 1 })],
    'grey.png': [fine().toColourspace('b-w').png()],
    'deep.png': [fine().toColourspace('rgb16').png({ adaptiveFiltering: true }), 1],
    'profile.png': [fine().withIccProfile('p3').png()],
    'turned.png': [turned(fine(), 6).png()],
    'lossless.webp': [fine().webp(exact)],
    'wide.webp': [imageOf(2100, 2, speckled).webp(exact)],
    'tall.webp': [imageOf(2, 2100, speckled).webp(exact)],
    'turned.webp': [turned(fine(), 6).webp(exact)],
    'lossy.webp': [gentle().webp({ exact: true }), 3],
    'lossy.avif': [gentle().avif({ effort: 0 }), 3],
    'plain.gif': [fine().removeAlpha().gif({ effort: 1 })],
    'plain.jpg': [gentle().removeAlpha().jpeg(), 3],
    'progressive.jpg': [gentle().removeAlpha().jpeg({ progressive: true }), 3],
    'grey.jpg': [gentle().removeAlpha().toColourspace('b-w').jpeg(), 1],
    'profile.jpg': [gentle().removeAlpha().withIccProfile('p3').jpeg(), 3],
    'mirrored.jpg': [turned(gentle().removeAlpha(), 2).jpeg(), 3],
    'turned.jpg': [turned(gentle().removeAlpha(), 6).jpeg(), 3],
  };
  const files = {};
  for (const [name, [image, tolerance = 0]] of Object.entries(cases))
    files[name] = { bytes: await image.toBuffer(), tolerance };
  files['gamma.png'] = { bytes: withChunks(files['rgba.png'].bytes, pngChunk('gAMA', [0, 1, 134, 160])), tolerance: 0 };
  return files;
}
