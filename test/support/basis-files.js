import { encodeToKTX2 } from 'ktx2-encoder';
import { chainOf } from './texture-files.js';

/** Red grows to the right and green downwards, so that any level shows whether it is whole and in its place. */
export function gradientAt(x, y, width, height) {
  return [Math.round((255 * (x + 0.5)) / width), Math.round((255 * (y + 0.5)) / height), 60, 255];
}

/** A Basis file from the encoder's own wrapper and mips, which share no code with mipstream. */
export async function basisFile(width, height, options, texelAt = gradientAt) {
  const [data] = chainOf(width, height, (_level, x, y, w, h) => texelAt(x, y, w, h));
  const defaults = {
    generateMipmap: true,
    uastcLDRQualityLevel: 0,
    compressionLevel: 0,
    isPerceptual: false,
    isSetKTX2SRGBTransferFunc: false,
  };
  // The encoder narrates its work through the `console.log` that it finds when it starts.
  const { log } = console;
  console.log = () => {};
  try {
    return Buffer.from(
      await encodeToKTX2(new Uint8Array(1), {
        imageDecoder: async () => ({ width, height, data }),
        ...defaults,
        ...options,
      }),
    );
  } finally {
    console.log = log;
  }
}
