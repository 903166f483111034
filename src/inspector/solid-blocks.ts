export type Rgb = readonly number[];

const OPAQUE_BC3_ALPHA = [255, 255, 0, 0, 0, 0, 0, 0];
/** A base of 255, to which the last selector can only add. */
const OPAQUE_EAC_ALPHA = [255, 0x10, 255, 255, 255, 255, 255, 255];

/** Fields from the least significant bit up, filled with zeros to that many bytes. */
function packed(byteCount: number, fields: [value: number, bits: number][]): number[] {
  const all = fields.reduceRight((sum, [value, bits]) => (sum << BigInt(bits)) | BigInt(value), 0n);
  return Array.from({ length: byteCount }, (_, at) => Number((all >> BigInt(8 * at)) & 255n));
}

const bc1 = ([red, green, blue]: Rgb): number[] =>
  packed(8, [
    [blue >> 3, 5],
    [green >> 2, 6],
    [red >> 3, 5],
  ]);
/** Mode 6, with both endpoints alike. */
const bc7 = (color: Rgb): number[] =>
  packed(16, [[64, 7], ...[...color, 255].map((part): [number, number] => [(part >> 1) * 129, 14]), [3, 2]]);
/** The differential mode, with no difference. */
const etc2 = (color: Rgb): number[] => [...color.map((part) => part & 0xf8), 2, 0, 0, 0, 0];
/** A void-extent block. */
const astc = (color: Rgb): number[] => [
  0xfc,
  0xfd,
  ...Array(6).fill(255),
  ...[...color, 255].flatMap((part) => [part, part]),
];

/** One texel or block of an opaque colour, from 0 to 255. Undefined for a format that holds no ordinary colours. */
export function solidBlock(format: string, color: Rgb): number[] | undefined {
  if (format.startsWith('rgba8unorm')) return [...color, 255];
  if (format.startsWith('bc1')) return bc1(color);
  if (format.startsWith('bc3')) return [...OPAQUE_BC3_ALPHA, ...bc1(color)];
  if (format.startsWith('bc7')) return bc7(color);
  if (format.startsWith('etc2-rgba8')) return [...OPAQUE_EAC_ALPHA, ...etc2(color)];
  if (format.startsWith('etc2')) return etc2(color);
  return format.startsWith('astc') ? astc(color) : undefined;
}
