import type { BlockAssessment, BlockError } from '../../model/compression.ts';
import type { DecodedImage, ImageJob } from '../image/decode.ts';
import { findSwatches } from '../image/palette.ts';
import type { Texels } from '../image/read-bitmap.ts';

/** Blocks on a side of the regions among which the worst is found. */
const REGION_BLOCKS = 4;
/** A channel that is never further than this from a constant, or from another, is taken for it. JPEG adds such noise. */
const CHANNEL_NOISE = 3;
/** As in fit-line.wgsl. */
const ROUNDING = 0.7;
/** The squared error that BC1's endpoints of five, six and five bits add to a channel that is neither 0 nor 255. */
const COARSE_ENDPOINTS = [3.2, 0.8, 3.2];
/** A block whose single line misses by less than this needs no second one. */
const SMALL_ERROR = 12;
const LARGE_SIDE = 512;
const ALL = [0, 1, 2, 3];
const ALL_BUT = ALL.map((left) => ALL.filter((channel) => channel !== left));

/** Adds the assessment to a first decode, if the job asks for one. */
export function withAssessment<Decoded extends DecodedImage | undefined>(decoded: Decoded, job: ImageJob): Decoded {
  if (!decoded || !job.assesses || job.levelCount) return decoded;
  return { ...decoded, assessment: assess({ ...decoded, data: decoded.levels[0] }) };
}

/** What block compression would do to some RGBA8 texels, estimated from how each block's channels vary together. */
export function assess(texels: Texels): BlockAssessment {
  const channels = channelsOf(texels.data);
  const coarseEndpoints = COARSE_ENDPOINTS.reduce(
    (sum, error, at) => sum + ('01'.includes(channels[at]) ? 0 : error),
    0,
  );
  const covariance = new Float64Array(16);
  const isLarge = Math.min(texels.width, texels.height) > LARGE_SIDE;
  const [full, half] = [new ErrorMap(texels), new ErrorMap(texels)];
  for (let y = 0; y < texels.height; y += 4) {
    // In a large image, every other block tells as much.
    for (let x = isLarge ? y & 4 : 0; x < texels.width; x += isLarge ? 8 : 4) {
      readCovariance(texels, x, y, covariance);
      const total = covariance[0] + covariance[5] + covariance[10] + covariance[15];
      const along = mainVariance(covariance, ALL);
      let error = total - along + (ROUNDING * along) / 256;
      half.add(x, y, total - along + (ROUNDING * along) / 16 + coarseEndpoints);
      for (let own = 0; own < 4 && error > SMALL_ERROR; own++) {
        const onLines = covariance[5 * own] + mainVariance(covariance, ALL_BUT[own]);
        error = Math.min(error, total - onLines + (ROUNDING * onLines) / 16);
      }
      full.add(x, y, error);
    }
  }
  return { channels, isPalette: findSwatches(texels) === 'palette', full: full.summary(), half: half.summary() };
}

/** Squared errors by region. */
class ErrorMap {
  private readonly across: number;
  private readonly sums: Float64Array;
  private readonly counts: Uint8Array;

  constructor({ width, height }: Texels) {
    this.across = Math.ceil(width / 4 / REGION_BLOCKS);
    this.sums = new Float64Array(this.across * Math.ceil(height / 4 / REGION_BLOCKS));
    this.counts = new Uint8Array(this.sums.length);
  }

  /** @param error Summed over the channels. */
  add(x: number, y: number, error: number): void {
    const region = Math.floor(y / 4 / REGION_BLOCKS) * this.across + Math.floor(x / 4 / REGION_BLOCKS);
    this.sums[region] += Math.max(error, 0) / 3;
    this.counts[region]++;
  }

  summary(): BlockError {
    const means = this.sums.map((sum, region) => sum / (this.counts[region] || 1));
    return {
      mean: Math.sqrt(means.reduce((sum, mean) => sum + mean) / means.length),
      worst: Math.sqrt(means.reduce((most, mean) => Math.max(most, mean))),
    };
  }
}

function channelsOf(data: Uint8Array): string {
  const isAlways = (channel: number, valueAt: (at: number) => number, noise = CHANNEL_NOISE): boolean => {
    for (let at = 0; at < data.length; at += 4) if (Math.abs(data[at + channel] - valueAt(at)) > noise) return false;
    return true;
  };
  if (!isAlways(3, () => 255, 0)) return 'rgba';
  const names: string[] = [];
  for (let channel = 0; channel < 3; channel++) {
    const twin = names.findIndex((name, other) => name === 'rgb'[other] && isAlways(channel, (at) => data[at + other]));
    if (isAlways(channel, () => 0)) names.push('0');
    else names.push(isAlways(channel, () => 255) ? '1' : 'rgb'[twin < 0 ? channel : twin]);
  }
  return `${names.join('')}1`;
}

function readCovariance({ width, height, data }: Texels, left: number, top: number, covariance: Float64Array): void {
  let [r, g, b, a, rr, rg, rb, ra, gg, gb, ga, bb, ba, aa] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
  for (let texel = 0; texel < 16; texel++) {
    const at = 4 * (Math.min(top + (texel >> 2), height - 1) * width + Math.min(left + (texel & 3), width - 1));
    const red = data[at];
    const green = data[at + 1];
    const blue = data[at + 2];
    const alpha = data[at + 3];
    r += red;
    g += green;
    b += blue;
    a += alpha;
    rr += red * red;
    rg += red * green;
    rb += red * blue;
    ra += red * alpha;
    gg += green * green;
    gb += green * blue;
    ga += green * alpha;
    bb += blue * blue;
    ba += blue * alpha;
    aa += alpha * alpha;
  }
  covariance[0] = (rr - (r * r) / 16) / 16;
  covariance[5] = (gg - (g * g) / 16) / 16;
  covariance[10] = (bb - (b * b) / 16) / 16;
  covariance[15] = (aa - (a * a) / 16) / 16;
  covariance[1] = covariance[4] = (rg - (r * g) / 16) / 16;
  covariance[2] = covariance[8] = (rb - (r * b) / 16) / 16;
  covariance[3] = covariance[12] = (ra - (r * a) / 16) / 16;
  covariance[6] = covariance[9] = (gb - (g * b) / 16) / 16;
  covariance[7] = covariance[13] = (ga - (g * a) / 16) / 16;
  covariance[11] = covariance[14] = (ba - (b * a) / 16) / 16;
}

const axis = new Float64Array(4);
const turned = new Float64Array(4);

/** The variance of some channels along the direction in which it is greatest, by power iteration. */
function mainVariance(covariance: Float64Array, channels: readonly number[]): number {
  let widest = channels[0];
  for (const channel of channels) if (covariance[5 * channel] > covariance[5 * widest]) widest = channel;
  for (let channel = 0; channel < 4; channel++) axis[channel] = Number(channel === widest);
  let length = 0;
  for (let turn = 0; turn < 3; turn++) {
    let squares = 0;
    for (const row of channels) {
      const at = 4 * row;
      turned[row] =
        covariance[at] * axis[0] +
        covariance[at + 1] * axis[1] +
        covariance[at + 2] * axis[2] +
        covariance[at + 3] * axis[3];
      squares += turned[row] * turned[row];
    }
    length = Math.sqrt(squares);
    if (length === 0) break;
    for (const row of channels) axis[row] = turned[row] / length;
  }
  return length;
}
