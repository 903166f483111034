// Images that show any missing level or seam: they have detail at every scale, and no two parts are alike.
import sharp from 'sharp';

/** RGB. The grain of one texel is what only level 0 has. */
function fractalTexels(width, height, seed = 1) {
  const noise = (x, y, octave) => {
    const bits = Math.imul(
      Math.imul(x, 0x9e3779b1) ^ Math.imul(y + 977 * octave + 7919 * seed, 0x85ebca77),
      0x2c1b3c6d,
    );
    return Math.imul(bits ^ (bits >>> 15), 0x297a2d39);
  };
  const data = Buffer.alloc(3 * width * height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const octaves = [noise(x, y, 0), noise(x >> 2, y >> 2, 1), noise(x >> 5, y >> 5, 2)];
      for (let shift = 8; shift < 32; shift += 8)
        data[at++] = 32 + ((octaves[0] >> shift) & 63) + ((octaves[1] >> shift) & 63) + ((octaves[2] >> shift) & 63);
    }
  }
  return data;
}

export function fractalImage(width, height, seed) {
  return sharp(fractalTexels(width, height, seed), { raw: { width, height, channels: 3 } });
}
