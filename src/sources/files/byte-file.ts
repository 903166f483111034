import type { HttpOptions } from './http-options.ts';

/** @internal Whether the browser will give that reply again from its own cache. */
export type CacheCheck = (url: string, headers: Headers) => Promise<boolean>;

/** A file that can be read in parts, local or remote. */
export interface ByteFile {
  /** Unknown until a reply has told it, which some never do. */
  readonly size: number | undefined;
  /** The bytes from `start` up to, but not including, `end`; fewer where the file ends first. */
  read(start: number, end: number, signal?: AbortSignal): Promise<Uint8Array<ArrayBuffer>>;
  whole(signal?: AbortSignal): Promise<Blob>;
  /** Drops what is remembered of the file, because it has been replaced. */
  forget?(): void;
  /** @internal Resolves once the next two are known, where that takes time. */
  readonly found?: Promise<unknown>;
  /** @internal Undefined unless it is all of a file on a server. */
  readonly url?: string;
  /** @internal Where a redirect has led. */
  readonly redirectedTo?: string;
  /** @internal How that is fetched. */
  readonly options?: HttpOptions;
  /** @internal What is in memory for it. */
  readonly held?: Blob;
  /** @internal For an image of which only the browser has the bytes. Whoever takes a bitmap closes it. */
  readonly decoded?: { width: number; height: number; take(): Promise<ImageBitmap> };
  /** @internal Drops what is in memory. */
  drop?(): void;
  /** @internal The same, and has the server asked again, since what came may have been at fault. */
  doubt?(): void;
  /** @internal Drops what is in memory, if `whole` can have it again cheaply and safely. */
  letGo?(isCached: CacheCheck): Promise<void>;
}

export function blobFile(blob: Blob): ByteFile {
  return { size: blob.size, held: blob, read: (start, end) => readBlob(blob, start, end), whole: async () => blob };
}

export async function readBlob(blob: Blob, start: number, end: number): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await blob.slice(start, end).arrayBuffer());
}

/** Whether a file starts as XML or JSON does, and not as an error page. */
export function isMarkup(head: Uint8Array): boolean {
  return /^\s*[<{](?!(!doctype )?html)/i.test(new TextDecoder().decode(head));
}

/** A part of another file, such as an image inside a GLB. */
export function fileSlice(file: ByteFile, offset: number, size: number): ByteFile {
  const read: ByteFile['read'] = async (start, end, signal) =>
    start < size ? file.read(offset + start, offset + Math.min(end, size), signal) : new Uint8Array();
  // It has no `forget`: once the outer file is replaced, `offset` means nothing, and reads must go on failing.
  return {
    size,
    read,
    // `held` is the outermost file, in which `offset` need not count.
    whole: async (signal) =>
      file.held ? (await file.whole(signal)).slice(offset, offset + size) : new Blob([await read(0, size, signal)]),
    get held() {
      return file.held;
    },
  };
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const result = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    result.set(part, at);
    at += part.length;
  }
  return result;
}

/**
 * Frees the arrays' whole buffers now, by sending them where nobody listens. The garbage collector may not come for
 * them until hundreds of MiB have piled up, and in Chrome `ArrayBuffer.transfer(0)` leaves them to it as well.
 */
export function freeBytes(arrays: readonly Uint8Array[]): void {
  const buffers = new Set(arrays.flatMap(({ buffer }) => (buffer.byteLength > 0 ? buffer : [])));
  if (buffers.size === 0) return;
  const { port1, port2 } = new MessageChannel();
  port1.postMessage(0, [...buffers]);
  port1.close();
  port2.close();
}

/**
 * A blob cannot be closed, and the garbage collector does not know what it weighs, so one that was dropped may stay for
 * minutes. A large buffer has the collector look. Its pages are never touched, and so take no memory.
 */
export function promptCollection(): void {
  try {
    new ArrayBuffer(2 ** 27);
  } catch {
    // An engine collects before it refuses.
  }
}
