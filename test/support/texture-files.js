import { createDefaultContainer, write } from 'ktx-parse';
import sharp from 'sharp';

export const VK = {
  R8: 9,
  RG8: 16,
  RGB8_SRGB: 29,
  RGBA8: 37,
  RGBA8_SRGB: 43,
  RGBA16F: 97,
  RGBA32F: 109,
  BC1: 133,
  BC5: 141,
};

/** A KTX2 file, written by ktx-parse. `levels` holds each level's bytes, finest first; `pack` supercompresses one. */
export function ktx2File({
  width,
  height = width,
  vkFormat,
  levels,
  blockBytes = 4,
  blockSide = 4,
  pack,
  fields = {},
  keyValue = {},
}) {
  const container = {
    ...createDefaultContainer(),
    vkFormat,
    pixelWidth: width,
    pixelHeight: height,
    levelCount: levels.length,
    keyValue,
    ...fields,
  };
  container.dataFormatDescriptor[0].bytesPlane[0] = blockBytes;
  // The writer divides by this to find its alignment, and loops for ever on a fraction.
  if (vkFormat >= VK.BC1) container.dataFormatDescriptor[0].texelBlockDimension = [blockSide - 1, blockSide - 1, 0, 0];
  container.levels = levels.map((bytes) => ({
    levelData: pack ? pack(bytes) : bytes,
    uncompressedByteLength: bytes.length,
  }));
  return Buffer.from(write(container, { keepWriter: true }));
}

export function levelSizes(width, height) {
  const sizes = [[width, height]];
  while (sizes.at(-1).some((size) => size > 1)) sizes.push(sizes.at(-1).map((size) => Math.max(1, size >> 1)));
  return sizes;
}

/** Bytes for every level of a chain, from a function of the texel's level and place. */
export function chainOf(width, height, texelAt) {
  return levelSizes(width, height).map(([levelWidth, levelHeight], level) => {
    const stride = texelAt(level, 0, 0, levelWidth, levelHeight).length;
    const bytes = new Uint8Array(levelWidth * levelHeight * stride);
    for (let y = 0; y < levelHeight; y++) {
      for (let x = 0; x < levelWidth; x++)
        bytes.set(texelAt(level, x, y, levelWidth, levelHeight), (y * levelWidth + x) * stride);
    }
    return bytes;
  });
}

const greyOf = (level) => 30 + 20 * level;

const greyFiles = new Map();

/** An sRGB texture whose every level is a flat grey that tells its number. */
export function greyLevels(width, height = width, { faceCount = 1, layerCount = 0 } = {}) {
  const key = `${width}x${height}x${faceCount}x${layerCount}`;
  if (!greyFiles.has(key)) {
    const levels = levelSizes(width, height).map(([w, h], level) =>
      Buffer.alloc(4 * w * h * faceCount * (layerCount || 1), Buffer.from([...Array(3).fill(greyOf(level)), 255])),
    );
    greyFiles.set(key, ktx2File({ width, height, vkFormat: VK.RGBA8_SRGB, levels, fields: { faceCount, layerCount } }));
  }
  return greyFiles.get(key);
}

const linearFromSrgb = (byte) => (byte <= 10 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4);

/** The level, with its fraction, that a sampler must have read to give this grey. */
export function levelOfGrey(byte) {
  const level = Math.floor((byte - greyOf(0)) / (greyOf(1) - greyOf(0)));
  const [below, above] = [level, level + 1].map((whole) => linearFromSrgb(greyOf(whole)));
  return level + (linearFromSrgb(byte) - below) / (above - below);
}

/** An image to encode as PNG, JPEG or WebP. */
export function imageOf(width, height, texelAt) {
  const data = new Uint8Array(4 * width * height);
  for (let at = 0; at < width * height; at++)
    data.set(texelAt(at % width, Math.floor(at / width), width, height), 4 * at);
  return sharp(data, { raw: { width, height, channels: 4 } });
}
