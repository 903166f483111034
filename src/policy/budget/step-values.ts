import { TYPICAL_DETAIL } from '../../model/detail.ts';
import { MAX_LEVELS } from '../../model/mips/chain.ts';
import type { TextureRecord } from '../../model/texture-record.ts';
import { errorWithout } from '../demand/visible-error.ts';
import { ERROR_TRUST, FILTERED_SHARE, MOST_PIXEL_ERROR_PER_BYTE, PIXEL_ERROR } from '../tuning.ts';

const TYPICAL_ERROR = FILTERED_SHARE * TYPICAL_DETAIL ** 2;
const values = new Float64Array(MAX_LEVELS);

/**
 * What each step towards `finest` is worth per byte: the error that it saves, or else the pixels that it sharpens.
 * @returns By the rung that the step leads to, for those finer than `start`. The next call writes over it.
 */
export function stepValues(texture: TextureRecord, start: number, finest: number): Readonly<Float64Array> {
  const { ladder, pixels, isValuedByError } = texture;
  // One more than there are, so that a level that no pixel samples yet has some worth.
  let finerPixels = 1;
  for (let level = 0; level < finest; level++) finerPixels += pixels[level];
  let [finerGain, finerBytes] = [0, 0];
  for (let to = finest, from = finest; to < start; to = from) {
    from = ladder.coarser(to);
    let [error, sharpened] = [0, 0];
    for (let level = to; level < from; level++) {
      if (isValuedByError) error += errorWithout(texture, level, finerPixels);
      finerPixels += pixels[level];
      sharpened += finerPixels;
    }
    const bytes = ladder.bytes[to] - ladder.bytes[from];
    const gain = isValuedByError ? gainOf(error, sharpened, bytes) : sharpened;
    // A blank level is worth what it leads to, where a fine pattern has averaged out in it.
    const leadsOn = finerGain * bytes > gain * finerBytes;
    finerGain = gain + (leadsOn ? finerGain : 0);
    finerBytes = bytes + (leadsOn ? finerBytes : 0);
    values[to] = (texture.weight * finerGain) / finerBytes;
  }
  return values;
}

/** What it is worth to save that squared error on that many pixels, with that many bytes. */
export function gainOf(error: number, pixels: number, bytes: number): number {
  return (
    error ** ERROR_TRUST * (TYPICAL_ERROR * pixels) ** (1 - ERROR_TRUST) +
    1 / (1 / (PIXEL_ERROR * pixels) + 1 / (MOST_PIXEL_ERROR_PER_BYTE * bytes))
  );
}
