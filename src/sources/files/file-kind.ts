const SIGNATURES: [kind: FileKind, pattern: RegExp][] = [
  ['ktx2', /^\xabKTX 20\xbb/],
  ['image', /^(\x89PNG|\xff\xd8\xff|RIFF.{4}WEBP|GIF8|BM|.{4}ftyp(.{4})*avi[fs])/s],
];
const KNOWN_MISTAKES: [cause: string, pattern: RegExp][] = [
  [
    'it is an HTML page, not a texture; the server probably answered a wrong URL with an error page',
    /^(\xef\xbb\xbf)?\s*</,
  ],
  ['it is a Git LFS pointer, not the texture; run "git lfs pull"', /^version https:\/\/git-lfs/],
  ['it is a KTX 1 file; convert it to KTX2', /^\xabKTX 11/],
  ['it is a .basis file; encode it as KTX2', /^sB/],
  ['it is gzip data; serve it with "Content-Encoding: gzip", or unpack it', /^.\x8b/s],
  ['the file is empty', /^$/],
];

export type FileKind = 'ktx2' | 'image';

/** Tells a texture file's kind from its first bytes, since names and media types are often wrong. Throws if it is none. */
export function fileKind(head: Uint8Array): FileKind {
  const text = String.fromCharCode(...head.subarray(0, 64));
  const kind = SIGNATURES.find(([, pattern]) => pattern.test(text))?.[0];
  if (kind) return kind;
  throw new Error(
    KNOWN_MISTAKES.find(([, pattern]) => pattern.test(text))?.[0] ?? 'it is not a PNG, JPEG, WebP or KTX2 file',
  );
}
