import { RecoverableError } from '../../model/source.ts';
import { type ByteFile, concatBytes, readBlob } from './byte-file.ts';
import { fetchWithRetry, type HttpOptions, type Reply } from './fetch-with-retry.ts';

export function replacedError(): RecoverableError {
  return new RecoverableError('the file was replaced on the server while it was streaming', 'reopen');
}

/** A file read by HTTP range requests, or whole and once where the server cannot serve ranges. */
export class HttpFile implements ByteFile {
  size: number | undefined;
  private body: Blob | undefined;
  /** The first value seen of each header that tells versions apart. */
  private readonly validators = new Map<string, string>();
  private wasReplaced = false;

  constructor(
    private readonly url: string,
    private readonly options: HttpOptions,
  ) {}

  async read(start: number, end: number, signal?: AbortSignal): Promise<Uint8Array<ArrayBuffer>> {
    if (this.body) return readBlob(this.body, start, end);
    if (start >= Math.min(end, this.size ?? end)) return new Uint8Array();
    const { status, headers, body } = await this.get(`bytes=${start}-${end - 1}`, signal);
    const firstByte = headers.get('Content-Range')?.match(/(\d+)-/)?.[1] ?? start;
    // A range of a compressed stream is of no use, and one too long is the sign of it where CORS hides the headers.
    const isEncoded = (headers.get('Content-Encoding') ?? 'identity') !== 'identity' || body.size > end - start;
    if (status !== 206 || isEncoded || Number(firstByte) !== start)
      return readBlob(await this.whole(signal), start, end);

    const bytes = await readBlob(body, 0, body.size);
    const next = start + bytes.length;
    // Some servers cap the length of a range.
    const hasMore = bytes.length > 0 && next < Math.min(end, this.size ?? 0);
    return hasMore ? concatBytes([bytes, await this.read(next, end, signal)]) : bytes;
  }

  async whole(signal?: AbortSignal): Promise<Blob> {
    return this.body ?? (await this.get(undefined, signal)).body;
  }

  forget(): void {
    this.size = this.body = undefined;
    this.validators.clear();
    this.wasReplaced = true;
  }

  private async get(range: string | undefined, signal?: AbortSignal): Promise<Reply> {
    // No If-Range: it would cost every cross-origin request a preflight. The replies are compared instead.
    const initFor = (keepsBreaking: boolean): RequestInit => ({
      headers: range && !keepsBreaking ? { Range: range } : {},
      cache: this.wasReplaced ? 'no-store' : 'default',
    });
    const reply = await fetchWithRetry(this.url, initFor, this.options, signal);
    const { status, headers, body } = reply;
    const isWhole = status === 200;
    const isEncoded = headers.has('Content-Encoding');
    const total = isWhole
      ? String(body.size)
      : isEncoded
        ? undefined
        : headers.get('Content-Range')?.match(/\/(\d+)/)?.[1];
    if (status === 200 || status === 206) {
      // Servers mark the tag of a compressed reply as weak, or add a suffix to it.
      this.expectSame('ETag', headers.get('ETag')?.replace(/^W\/|-(gzip|br|zstd)(?="$)/g, ''));
      this.expectSame('Last-Modified', headers.get('Last-Modified'));
    }
    this.expectSame('size', total);
    if (total) this.size = Number(total);
    if (isWhole) this.body = body;
    return reply;
  }

  private expectSame(name: string, value: string | null | undefined): void {
    if (!value) return;
    if ((this.validators.get(name) ?? value) !== value) throw replacedError();
    this.validators.set(name, value);
  }
}
