// KTX2 files whose texels come from Basis Universal's encoders, which share no code with mipstream.
const { default: createBasis } = await import(
  /* @vite-ignore */ new URL('../../node_modules/ktx2-encoder/dist/basis/basis_encoder.js', import.meta.url).href
);
const basis = await createBasis({ print() {}, printErr() {} });
basis.initializeBasis();

/** A whole number of blocks for most block sizes, and a part of one for the rest. */
export const SIDE = 24;

/** Every channel has a slope of its own. None is 0, which HDR encoders, working in logarithms, fit badly. */
const rampAt = (x, y) => [0.2 + x / 30, 0.2 + y / 30, 0.8 - (x + y) / 80, 1 - y / 60];

export function rampTexels(scale = 1) {
  const texels = Array.from({ length: SIDE * SIDE }, (_, at) => rampAt(at % SIDE, Math.floor(at / SIDE)));
  return Float32Array.from(texels.flat(), (value, at) => (at % 4 < 3 ? value * scale : value));
}

/** The ramp as the encoder writes it, with mips. `mode` is its name for a format. HDR colours are four times as bright. */
export function encodedFile(mode, { zstd = false, greenAsAlpha = false } = {}) {
  const encoder = new basis.BasisEncoder();
  encoder.setCreateKTX2File(true);
  encoder.setFormatMode(basis.basis_tex_format[`c${mode}`].value);
  encoder.setMipGen(true);
  encoder.setMipWrapping(false);
  encoder.setSRGBOptions(false);
  encoder.setKTX2UASTCSupercompression(zstd);
  if (greenAsAlpha) encoder.setSwizzle(0, 0, 0, 1);
  if (mode === 'ETC1S') encoder.setQualityLevel(255);
  if (mode.includes('HDR')) {
    const floats = basis.hdr_image_type.cHITRGBAFloat.value;
    encoder.setSliceSourceImageHDR(0, new Uint8Array(rampTexels(4).buffer), SIDE, SIDE, floats, false, 1);
  } else {
    const bytes = Uint8Array.from(rampTexels(), (value) => Math.round(255 * value));
    encoder.setSliceSourceImage(0, bytes, SIDE, SIDE, 0);
  }
  const output = new Uint8Array(2 ** 16);
  const length = encoder.encode(output);
  encoder.delete();
  if (length === 0) throw new Error(`The encoder failed for ${mode}`);
  return Buffer.from(output.subarray(0, length));
}

/** The levels of a Basis file, as its makers' code encodes them for a GPU format. */
export function encodedLevels(bytes, target) {
  const file = new basis.KTX2File(bytes);
  const format = basis.transcoder_texture_format[`cTF${target}`].value;
  file.startTranscoding();
  const levels = Array.from({ length: file.getLevels() }, (_, level) => {
    const data = new Uint8Array(file.getImageTranscodedSizeInBytes(level, 0, 0, format));
    if (!file.transcodeImage(data, level, 0, 0, format, 0, -1, -1)) throw new Error(`No level ${level} as ${target}`);
    return data;
  });
  file.close();
  file.delete();
  return levels;
}

/** Square layers of RGBA texels in sRGB, as UASTC with the encoder's own mips. `type` is its name for a kind of texture. */
export function basisOf(side, layers, { type = '2D', isKtx2 = true } = {}) {
  const encoder = new basis.BasisEncoder();
  encoder.setCreateKTX2File(isKtx2);
  encoder.setFormatMode(basis.basis_tex_format.cUASTC_LDR_4x4.value);
  encoder.setPackUASTCFlags(0);
  encoder.setMipGen(true);
  encoder.setSRGBOptions(true);
  encoder.setTexType(basis.basis_texture_type[`cBASISTexType${type}`].value);
  for (const [at, texels] of layers.entries()) encoder.setSliceSourceImage(at, texels, side, side, 0);
  const output = new Uint8Array(2 * side * side * layers.length);
  const length = encoder.encode(output);
  encoder.delete();
  if (length === 0) throw new Error(`The encoder failed for ${type}`);
  return Buffer.from(output.subarray(0, length));
}
