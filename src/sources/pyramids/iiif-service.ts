// Reads an info.json of the IIIF Image API, version 2 or 3.
import type { ByteFile } from '../files/byte-file.ts';
import { type Address, addressOf } from './address.ts';
import { wholeNumber } from './numbers.ts';
import type { Size } from './pyramid.ts';

export type Json = Record<string, unknown>;

/** What an image service offers, the same for both versions. */
export interface IiifService extends Size, Address {
  version: number;
  /** It cuts and scales on request. Otherwise only the listed tiles and sizes exist. */
  isDynamic: boolean;
  /** It takes a size as `w,h`. */
  takesBothSides: boolean;
  tiles: (Size & { scales: number[] })[];
  sizes: Size[];
  /** Those to try, best first. */
  formats: string[];
  /** Whether it gives an image that large. */
  allows(size: Size): boolean;
  /** Says, once, why the picture is less sharp than its size promises. */
  warn(predicate: string): void;
}

const FORMATS = ['jpg', 'png', 'webp', 'avif'];
/** What sharp and libvips write where they are not told the address. */
const PLACEHOLDER_ID = /^https?:\/\/example\.com\//;

const listOf = (value: unknown): unknown[] => [value ?? []].flat();
const objectsIn = (value: unknown): Json[] =>
  listOf(value).filter((each) => each && typeof each === 'object') as Json[];

/** Undefined for other JSON. */
export function iiifServiceIn(
  info: Json,
  file: ByteFile,
  prefersPng: boolean,
  warn: (message: string) => void,
): IiifService | undefined {
  const marks = JSON.stringify([info['@context'], info.profile, info.type]);
  if (/api\/presentation/.test(marks)) throw new Error('it is a IIIF manifest; use the info.json of one of its images');
  if (/image-api|api\/image\/1/.test(marks)) throw new Error('it is of the IIIF Image API 1; only 2 and 3 are read');
  const version = Number(/(?:api\/image\/|ImageService)([23])/.exec(marks)?.[1]);
  if (!version) return undefined;

  // Version 2 has in its profile what version 3 has at the top.
  const all: Json = Object.assign({}, ...objectsIn(info.profile), info);
  // By strings, since the build shortens a property's name if one of our own objects has it too.
  const field = (name: string): unknown => all[name];
  const level = Number(/level(\d)/.exec(marks)?.[1] ?? 0);
  const features = listOf(field('supports') ?? field('extraFeatures'));
  const isDynamic =
    level > 0 || (features.includes('regionByPx') && features.some((each) => /^sizeByWh?$/.test(`${each}`)));
  const [maxWidth, maxHeight, maxArea] = [
    field('maxWidth'),
    field('maxHeight') ?? field('maxWidth'),
    field('maxArea'),
  ].map((limit) => Number(limit) || Number.POSITIVE_INFINITY);
  const listed = listOf(field('formats') ?? field('extraFormats'));
  const png = prefersPng && (level > 1 || listed.includes('png')) ? ['png'] : [];
  // Static files may be in a format that is listed only as an extra, or not at all.
  const guesses = isDynamic ? ['jpg'] : [...(listed.includes('jpg') ? ['jpg'] : listed), ...FORMATS];
  const formats = [...new Set([...png, ...listOf(field('preferredFormats')), ...guesses])].map(String);
  const base = baseOf(info, file);
  let hasWarned = false;
  return {
    ...sizeIn(info, ''),
    ...base,
    version,
    isDynamic,
    takesBothSides: version === 3 || level > 1 || features.includes('sizeByDistortedWh'),
    tiles: objectsIn(field('tiles')).map((tile) => ({
      ...sizeIn({ height: tile.width, ...tile }, 'tile '),
      scales: listOf(tile.scaleFactors).map((scale) => wholeNumber(scale, 'scale factor')),
    })),
    sizes: objectsIn(field('sizes')).map((size) => sizeIn(size, 'listed ')),
    formats: formats.filter((format) => FORMATS.includes(format)),
    allows: ({ width, height }) => width <= maxWidth && height <= maxHeight && width * height <= maxArea,
    warn(predicate) {
      if (!hasWarned) warn(`${base.stem}info.json ${predicate}.`);
      hasWarned = true;
    },
  };
}

function sizeIn({ width, height }: Json, kind: string): Size {
  return { width: wholeNumber(width, `${kind}width`), height: wholeNumber(height, `${kind}height`) };
}

/** The API puts info.json beside the images, and an `id` is often stale. So that counts only for a copy from elsewhere. */
function baseOf(info: Json, file: ByteFile): Address {
  const own = addressOf(file, '(?<![^/])info\\.json');
  if (own) return own;
  const id = String(info.id ?? info['@id']);
  if (/^https?:/.test(id) && !PLACEHOLDER_ID.test(id)) return { stem: id.replace(/\/?$/, '/'), query: '' };
  throw new Error(`its id, ${id}, does not say where its tiles are; open it by a URL that ends in /info.json`);
}
