// What the first level of a tail shows of the host that made it. All figures are in steps of 1/255.

/** The normals of a surface lean no way in the mean. A host that takes them for colours lifts both axes by more than this. */
const MOST_NORMAL_BIAS = 3;
/** A host that averages encoded colours darkens every image a little. More than this shows as a level fades in. */
const MOST_SHIFT = 4;
/** Filters differ by less than this over a region, and two versions of a picture by more. */
const REGION = { side: 8, mostDifference: 24 };
/** A standard deviation that rounding and a lossy format leave in a plain colour. */
const LEAST_VARIATION = 1.5;
const COLORS = [0, 1, 2];

function meanOf(texels: Uint8Array, channel: number, term = (value: number): number => value): number {
  let sum = 0;
  for (let at = channel; at < texels.length; at += 4) sum += term(texels[at]);
  return (4 * sum) / texels.length;
}

export function normalsLean(texels: Uint8Array): boolean {
  return Math.min(meanOf(texels, 0), meanOf(texels, 1)) - 127.5 > MOST_NORMAL_BIAS;
}

export function isTranslucent(texels: Uint8Array): boolean {
  return meanOf(texels, 3) < 255;
}

/** Such an image is one colour, or all of it is fine detail, whose brightness a host may have got wrong. */
export function isFeatureless(texels: Uint8Array): boolean {
  const varianceOf = (channel: number): number =>
    meanOf(texels, channel, (value) => value ** 2) - meanOf(texels, channel) ** 2;
  return COLORS.every((channel) => varianceOf(channel) < LEAST_VARIATION ** 2);
}

/** In what two tails of one image disagree, if they do. */
export function disagreement(a: Uint8Array, b: Uint8Array, width: number): string | undefined {
  const shift = Math.max(...COLORS.map((channel) => Math.abs(meanOf(a, channel) - meanOf(b, channel))));
  if (shift > MOST_SHIFT) return `their brightness differs by ${Math.round(shift)} in 255`;
  const { side, mostDifference } = REGION;
  const across = Math.ceil(width / side);
  const sums: number[] = [];
  for (let at = 0; at < a.length; at++) {
    const texel = at >> 2;
    const place = 4 * (Math.floor(texel / width / side) * across + Math.floor((texel % width) / side)) + (at & 3);
    sums[place] = (sums[place] ?? 0) + a[at] - b[at];
  }
  return sums.some((sum) => Math.abs(sum) > mostDifference * side * side) ? 'they show different things' : undefined;
}
