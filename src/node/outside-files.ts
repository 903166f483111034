import { closeSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, relative, sep } from 'node:path';
import type { FileReference } from '../gltf/named-files.ts';

const IMAGE =
  /^(\x89PNG|\xff\xd8\xff|RIFF.{4}WEBP|\xabKTX |GIF8[79]a|BM.{4}\0{4}|.{4}ftypavi[fs]|DDS \x7c|.\xab\xa1\\|sB.\0|#\?R(ADIANCE|GBE)|v\/1.\W)/s;
/** What an extension may name, by the ending of the name. JSON and text are absent: secrets are kept in those. */
const MEDIA: [ending: RegExp, signature: RegExp][] = [
  [/\.(png|jpe?g|webp|ktx2?|gif|bmp|avif|dds|astc|basis|hdr|exr)$/i, IMAGE],
  [/\.(mp3|wav|ogg|opus|flac)$/i, /^(ID3|\xff[\xe0-\xfb]|RIFF.{4}WAVE|OggS|fLaC)/s],
  [/\.(mp4|m4a|webm)$/i, /^(.{4}ftyp|.E\xdf\xa3)/s],
  [/\.ies$/i, /^(\xef\xbb\xbf)?IES(NA|:)/],
  [/\.glb$/i, /^glTF/],
];
const BUFFER_ENDING = /\.(bin|glbin|glbuf)$/i;

/** A file that is not plainly the scene's own. */
export interface OutsideFile {
  /** Where it is, once every link is followed. */
  realPath: string;
  place: 'hidden' | "outside the scene's folder";
  /** Why it must not be read, if it must not. */
  refusal: string | undefined;
}

/**
 * A downloaded scene can name any file on the disk. One outside its folder is taken only if it is what the scene calls
 * it, and is not hidden. A hidden one inside must be what it is called too, since the folder may be a home or a checkout.
 * @returns Undefined for an ordinary file of the scene's folder, and for one that does not exist.
 */
export function judgeFile(folder: string, path: string, reference: FileReference): OutsideFile | undefined {
  let realPath: string;
  try {
    realPath = realpathSync.native(path);
  } catch {
    return undefined;
  }
  const route = relative(realpathSync.native(folder), realPath);
  const steps = route.split(sep);
  const isOutside = steps[0] === '..' || isAbsolute(route);
  const isHidden = steps.some((step) => step.startsWith('.') && step !== '..');
  if (!isOutside && !isHidden) return undefined;
  const fault = isOutside && isHidden ? 'is hidden' : mismatch(realPath, reference);
  const place = isOutside ? "outside the scene's folder" : 'hidden';
  return {
    realPath,
    place,
    refusal: fault && `it is ${place}, and ${fault}; if it is the scene's, copy it beside the scene`,
  };
}

function mismatch(path: string, { kind, holder: { byteLength } }: FileReference): string | undefined {
  const info = statSync(path);
  if (!info.isFile()) return 'is not a file';
  if (kind === 'image') return IMAGE.test(headOf(path)) ? undefined : 'is not an image';
  if (kind === 'buffer' || (BUFFER_ENDING.test(path) && byteLength !== undefined)) {
    // A buffer has no signature, so its name and its length must do. Exporters pad to four bytes.
    const padding = info.size - Number(byteLength);
    const isBuffer = BUFFER_ENDING.test(path) && padding >= 0 && padding < 4;
    return isBuffer ? undefined : 'is not a .bin file of the length that the scene gives';
  }
  const signature = MEDIA.find(([ending]) => ending.test(path))?.[1];
  return signature?.test(headOf(path)) ? undefined : 'is not an image, sound, video, light profile or GLB, as named';
}

/** Empty for a file that may not be read. */
function headOf(path: string): string {
  const head = Buffer.alloc(16);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    return head.toString('latin1', 0, readSync(descriptor, head));
  } catch {
    return '';
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
