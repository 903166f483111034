import sharp from 'sharp';
import { levelSize } from '../../../model/mips/chain.ts';
import { type AvifJob, encodeAvifLevel } from '../avif-encoder.ts';
import { type RawLevels, type Rectangle, readRectangle } from './raw-levels.ts';

/** Tiles are there to be seen close, so no level gets a lower quality than one of this side. */
const CLOSE_SIDE = 1024;
const STAND_IN_QUALITY = 92;

/** A tile passes the checks that a whole level must, so its mean colour also stays that of its neighbours. */
export function encodeTile(
  job: Omit<AvifJob, 'pixels' | 'hasAlpha'> & { raw: RawLevels; tile: Rectangle },
): ReturnType<typeof encodeAvifLevel> {
  const { raw, tile } = job;
  const pixels = readRectangle(raw, tile);
  let hasAlpha = false;
  for (let at = 3; at < pixels.data.length && !hasAlpha; at += 4) hasAlpha = pixels.data[at] < 255;
  const side = Math.sqrt(levelSize(raw.width, tile.level) * levelSize(raw.height, tile.level));
  return encodeAvifLevel({ ...job, pixels, hasAlpha, side: Math.min(side, CLOSE_SIDE) });
}

/** One whole level, in a format that every glTF viewer opens. */
export function encodeStandIn(job: { raw: RawLevels; level: number; asPng: boolean }): Promise<Uint8Array> {
  const { raw, level } = job;
  const [width, height] = [levelSize(raw.width, level), levelSize(raw.height, level)];
  const { data } = readRectangle(raw, { level, x: 0, y: 0, width, height });
  const image = sharp(data, { raw: { width, height, channels: 4 } });
  // To optimise its coding, the JPEG encoder would hold the whole image again.
  const jpeg = { quality: STAND_IN_QUALITY, chromaSubsampling: '4:4:4', optimiseCoding: false };
  return (job.asPng ? image.png({ adaptiveFiltering: true }) : image.jpeg(jpeg)).toBuffer();
}
