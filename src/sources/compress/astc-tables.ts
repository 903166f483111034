import shader from '../../../shaders/compress/astc.wgsl';

/**
 * The endpoint grids of 192, 160 and 48 values, in the shader's order. A value is a digit and some low bits; the
 * specification turns those into a byte with a factor for the digit, and a pattern of all the bits but the lowest.
 */
const GRIDS = [
  { digits: 3, bitCount: 6, factor: 5, pattern: (bits: number) => (bits << 4) | (bits >> 4) },
  { digits: 5, bitCount: 5, factor: 6, pattern: (bits: number) => (bits << 5) | (bits >> 3) },
  { digits: 3, bitCount: 4, factor: 22, pattern: (bits: number) => (bits << 6) | bits },
];

/** `Tables` of astc.wgsl. The specification says only how to decode, so they are made by decoding every code. */
export function astcTables(): Uint32Array<ArrayBuffer> {
  const { size, offsets } = shader.structs.Tables;
  const words = new Uint32Array(size / 4);
  words.set(GRIDS.flatMap(nearestValues), offsets.grids / 4);
  // Downward, so that the least of several codes stays: a group that is cut short has only its low bits.
  for (let code = 255; code >= 0; code--) words[offsets.trits / 4 + numberOf(tritsOf(code), 3)] = code;
  for (let code = 127; code >= 0; code--) words[offsets.quints / 4 + numberOf(quintsOf(code), 5)] = code;
  return words;
}

function nearestValues({ digits, bitCount, factor, pattern }: (typeof GRIDS)[number]): number[] {
  const entries = Array.from({ length: digits << bitCount }, (_, code) => {
    const [digit, bits] = [code >> bitCount, code % (1 << bitCount)];
    const lowerHalf = (digit * factor + pattern(bits >> 1)) >> 2;
    return (bits & 1 ? 255 - lowerHalf : lowerHalf) | (bits << 8) | (digit << 16);
  });
  return Array.from({ length: 256 }, (_, byte) =>
    entries.reduce((best, entry) => (Math.abs((entry & 255) - byte) < Math.abs((best & 255) - byte) ? entry : best)),
  );
}

function numberOf(digits: number[], base: number): number {
  return digits.reduceRight((number, digit) => number * base + digit, 0);
}

function field(code: number, first: number, count: number): number {
  return (code >> first) & ((1 << count) - 1);
}

function tritsOf(code: number): number[] {
  const endsInTwos = field(code, 2, 3) === 7;
  const rest = endsInTwos ? (field(code, 5, 3) << 2) | field(code, 0, 2) : field(code, 0, 5);
  const [pair, top] = [field(code, 5, 2), field(code, 7, 1)];
  const lastTwo = endsInTwos ? [2, 2] : pair === 3 ? [top, 2] : [pair, top];
  const [low, middle, high] = [field(rest, 0, 2), field(rest, 2, 2), field(rest, 4, 1)];
  if (low === 3) return [Math.min(middle, 2), high, 2, ...lastTwo];
  return [low, ...(middle === 3 ? [2, 2] : [middle, high]), ...lastTwo];
}

function quintsOf(code: number): number[] {
  const [middle, high] = [field(code, 3, 2), field(code, 5, 2)];
  const isMarked = field(code, 1, 2) === 3;
  if (isMarked && high === 0) return [4, 4, code & 1 ? 4 : middle];
  const low = isMarked ? ((3 - high) << 1) | (code & 1) : field(code, 0, 3);
  return [...(low === 5 ? [middle, 4] : [low, middle]), isMarked ? 4 : high];
}
