import type { BlockAssessment } from '../../model/compression.ts';
import { levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { type Fidelity, fidelityOf, type Route, useBitmap, useStrips } from './read-bitmap.ts';
import { RowMemory } from './row-memory.ts';
import { type Chain, type ChainOptions, makeChain, type Strips } from './strip-chain.ts';
import { mayBeShownOtherwise, stripMetadata } from './strip-metadata.ts';

export interface ImageJob extends ChainOptions {
  image: Blob;
  /** Has the texels in its place. */
  bitmap?: ImageBitmap;
  /** For `compress`. */
  assesses?: boolean;
  /** Heeds EXIF's orientation, and unless it is `turned`, a colour's profile too, as an `<img>` does. */
  asShown?: true | 'turned';
  /** Multiplies the colours by alpha before any level is made. */
  premultiplies?: boolean;
  /** Has the browser stretch it to this size first. */
  resize?: { resizeWidth: number; resizeHeight: number; resizeQuality: 'high' };
}

export interface DecodedImage extends Chain {
  width: number;
  height: number;
  assessment?: BlockAssessment;
  /** Why the texels are not quite those of the file. */
  warning?: string;
}

/** Only the workers that can be asked to assess have the code for it. */
export type AssessorClass = new (
  width: number,
  height: number,
) => { addRow(row: Uint8Array): void; finish(): BlockAssessment };

/** With the options that ask for the stored texels, and with none. */
let fidelities: Fidelity[] | undefined;

export const heedsProfile = ({ asShown, srgb }: ImageJob): boolean => asShown === true && srgb;

/** Undefined where the usual route would not be exact, or cannot run. `decodeImageAnyhow` has others. */
export async function decodeImage(job: ImageJob, Assessor?: AssessorClass): Promise<DecodedImage | undefined> {
  const memory = await RowMemory.load();
  if (!memory || job.bitmap || (job.asShown && (await mayBeShownOtherwise(job.image, heedsProfile(job)))))
    return undefined;
  // A row at a time, which also finds a browser that reads strips wrongly.
  const route: Route = (bitmap) =>
    useStrips(
      bitmap,
      async (strips) => (await makeChain(memory, strips, { srgb: false, first: 0, stripRows: 1 })).levels[0],
    );
  fidelities ??= [await fidelityOf(route), await fidelityOf(route, {})];
  const [strict, lax] = fidelities;
  if (strict === 'none') return undefined;
  const image = { ...(await stripMetadata(job.image)), resize: job.resize };
  if (image.hasAvifAlpha || (strict === 'opaque' && !image.isOpaque)) return undefined;
  const decode = (bitmap: ImageBitmap) => useStrips(bitmap, (strips) => decodeStrips(memory, strips, job, Assessor));
  return useBitmap(image, decode, lax === 'none' ? undefined : {});
}

export async function decodeStrips(
  memory: RowMemory,
  strips: Strips,
  job: ImageJob,
  Assessor?: AssessorClass,
): Promise<DecodedImage> {
  const { width, height } = strips;
  const assessor = Assessor && job.assesses ? new Assessor(width, height) : undefined;
  // The header, by which `first` was chosen, can be wrong about the size.
  const first = Math.min(job.first, levelWithin(width, height, TAIL_SIZE));
  const chain = await makeChain(
    memory,
    job.premultiplies ? premultiplied(strips) : strips,
    { ...job, first },
    assessor?.addRow.bind(assessor),
  );
  return { width, height, ...chain, assessment: assessor?.finish() };
}

export function premultiply(texels: Uint8Array): void {
  for (let at = 0; at < texels.length; at++) if ((at & 3) < 3) texels[at] = (texels[at] * texels[at | 3]) / 255 + 0.5;
}

function premultiplied(strips: Strips): Strips {
  const read: Strips['read'] = async (top, rows, into) => {
    await strips.read(top, rows, into);
    premultiply(into.subarray(0, 4 * strips.width * rows));
  };
  return strips.isOpaque ? strips : { ...strips, read };
}
