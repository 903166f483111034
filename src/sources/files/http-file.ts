import { waitFor } from '../../model/progress.ts';
import { RecoverableError } from '../../model/source.ts';
import { type ByteFile, type CacheCheck, concatBytes, readBlob } from './byte-file.ts';
import { doubtedUrls, fetchOnce, type Reply, serverWait, untilAborted, withRetry } from './fetch-with-retry.ts';
import type { HttpOptions } from './http-options.ts';

/** No server caps ranges below this, so a shorter reply is the end of the file. */
const LEAST_CAP_BYTES = 1000;
const LEAST_FILE_BYTES = 20;
/** Servers that compress on the fly leave shorter replies as they are. */
const LEAST_COMPRESSED_BYTES = 4096;
/** Copies of one upload are dated within this of each other. */
const REPLICA_SKEW_MS = 60_000;
const MAX_REPLICA_TRIES = 4;
/** A file that holds many textures. */
const CONTAINER = /\.(glb|bin|vrm)([?#]|$)/i;

/** The URLs that have a request under way through the browser's cache. */
const lockedUrls = new Set<string>();

export function replacedError(): RecoverableError {
  return new RecoverableError('the file was replaced on the server while it was streaming', 'reopen');
}

/** A range of a compressed stream is of no use. CORS may hide the encoding, but never the length before decoding. */
function isEncoded({ headers, body }: Reply): boolean {
  const length = Number(headers.get('Content-Length') ?? body.size);
  return (headers.get('Content-Encoding') ?? 'identity') !== 'identity' || length !== body.size;
}

/** A file read by HTTP range requests, or whole and once where the server cannot serve ranges. */
export class HttpFile implements ByteFile {
  size: number | undefined;
  held: Blob | undefined;
  redirectedTo: string | undefined;
  /** Of the whole file's reply, until `letGo` has looked at them. */
  private headers: Headers | undefined;
  /** It has been let go, to be read from the browser's cache. */
  private isCached = false;
  private download: Promise<unknown> | undefined;
  private servesRanges = false;
  private etag: string | undefined;
  /** The `Last-Modified` of each replica. */
  private dates: number[] = [];
  private wasReplaced = false;

  constructor(
    readonly url: string,
    readonly options: HttpOptions,
  ) {}

  async read(start: number, end: number, signal?: AbortSignal): Promise<Uint8Array<ArrayBuffer>> {
    if (this.options.ranges === false) return readBlob(await this.whole(signal), start, end);
    const parts: Uint8Array<ArrayBuffer>[] = [];
    // Some servers cap the length of a range, so one read may take several.
    for (let next = start; !this.held && next < Math.min(end, this.size ?? end); ) {
      // Where CORS hides the size, a byte is read twice: a range that starts past the end would be an error.
      const from = next > start ? next - 1 : next;
      const reply = await this.get(`bytes=${from}-${end - 1}`, signal);
      const { status, headers, body } = reply;
      const firstByte = headers.get('Content-Range')?.match(/(\d+)-/)?.[1] ?? from;
      // Firefox unpacks what it can of a compressed range. With no length to check, the signs are too much or too little.
      const isOddLength = body.size > end - from || body.size < (from ? 1 : Math.min(end, LEAST_FILE_BYTES));
      if (status !== 206 || isEncoded(reply) || isOddLength || Number(firstByte) !== from)
        return readBlob(await this.whole(signal), start, end);
      this.servesRanges ||= body.size === end - from && body.size >= LEAST_COMPRESSED_BYTES;
      parts.push(await readBlob(body, next - from, body.size));
      next = from + body.size;
      if (body.size < (this.size ? 2 : LEAST_CAP_BYTES)) break;
    }
    if (this.held) return readBlob(this.held, start, end);
    return parts.length === 1 ? parts[0] : concatBytes(parts);
  }

  async whole(signal?: AbortSignal): Promise<Blob> {
    return this.held ?? (await this.get(undefined, signal)).body;
  }

  async letGo(isCached: CacheCheck): Promise<void> {
    const { headers, held } = this;
    this.headers = undefined;
    // An app's own `fetch` may carry credentials that expire.
    if (!headers || this.options.fetch || !(await isCached(this.url, headers)) || this.held !== held) return;
    this.isCached = true;
    this.held = undefined;
  }

  drop(): void {
    this.held = undefined;
  }

  doubt(): void {
    this.held = undefined;
    doubtedUrls.add(this.url);
  }

  forget(): void {
    this.isCached = false;
    this.size = this.held = this.etag = undefined;
    this.dates = [];
    this.wasReplaced = true;
  }

  private get(range: string | undefined, signal?: AbortSignal): Promise<Reply> {
    return withRetry(async (attempt, keepsBreaking) => {
      // Browsers fail a compressed range just as they fail a request with the network down. So a range that fails twice
      // is followed at once by a request for the whole file, which tells the two apart.
      for (let tries = 0; range && tries < 2 && (this.servesRanges || !keepsBreaking); tries++) {
        try {
          return await this.getSameVersion(range, signal);
        } catch (error) {
          if (!(error instanceof TypeError) || this.servesRanges || attempt > 1) throw error;
        }
      }
      // The textures of one GLB share a download. If its reader cancels it, the next one takes over.
      while (this.download) await waitFor(untilAborted(this.download, signal), signal, () => serverWait(this.url));
      if (this.held) return { status: 200, headers: new Headers(), body: this.held };
      const reply = this.getSameVersion(undefined, signal);
      const release = (): void => {
        this.download = undefined;
      };
      this.download = reply.then(release, release);
      return reply;
    }, signal);
  }

  /** No If-Range: it would cost every cross-origin request a preflight. The replies are compared instead. */
  private async getSameVersion(range: string | undefined, signal?: AbortSignal): Promise<Reply> {
    const otherDates: number[] = [];
    for (;;) {
      const reply = await this.request(range, otherDates.length > 0, signal);
      const { status, headers, body } = reply;
      const rangeTotal = isEncoded(reply) ? undefined : headers.get('Content-Range')?.match(/\/(\d+)/)?.[1];
      const size = status === 200 ? body.size : rangeTotal ? Number(rangeTotal) : this.size;
      const isFile = status === 200 || status === 206;
      // Servers mark the tag of a compressed reply as weak, or add a suffix to it.
      const etag = (isFile && headers.get('ETag')?.replace(/^W\/|-(gzip|br|zstd)(?="$)/g, '')) || undefined;
      const date = isFile && Date.parse(headers.get('Last-Modified') ?? '');
      // The size that an earlier range gave may have been that of the compressed stream.
      const isSameSize = size === (this.size ?? size) || (status === 200 && !this.servesRanges);
      // Equal tags outweigh the dates, which each replica takes from its own disk.
      const isSame = etag && this.etag ? etag === this.etag : !date || !this.dates[0] || this.dates.includes(date);
      if (isSameSize && isSame) {
        // The known version has answered after the other dates, so they were its replicas', and not its successor's.
        this.dates = [...new Set([...this.dates, ...(date ? [date] : []), ...otherDates])];
        this.etag ??= etag;
        this.size = size;
        this.redirectedTo = reply.redirectedTo;
        if (status !== 200) return reply;
        this.held = body;
        this.headers = range ? undefined : headers;
        return reply;
      }
      const mayBeReplica = isSameSize && date && Math.abs(date - this.dates[0]) <= REPLICA_SKEW_MS;
      if (!mayBeReplica || otherDates.push(date) === MAX_REPLICA_TRIES) {
        this.wasReplaced = true;
        this.isCached = false;
        throw replacedError();
      }
    }
  }

  /**
   * Chrome lets one request at a time use a URL's cache entry, and queues the rest. So those that overlap go round the
   * cache, and a container's cached parts are revalidated, or they could be older than the parts that went round.
   */
  private async request(range: string | undefined, needsServer: boolean, signal?: AbortSignal): Promise<Reply> {
    const { url } = this;
    const skipsCache = needsServer || (range && lockedUrls.has(url));
    const usual = this.isCached ? 'force-cache' : range && CONTAINER.test(url) ? 'no-cache' : 'default';
    const cached = this.wasReplaced && !this.isCached ? 'reload' : usual;
    const init: RequestInit = { headers: range ? { Range: range } : {}, cache: skipsCache ? 'no-store' : cached };
    if (!skipsCache) lockedUrls.add(url);
    try {
      return await fetchOnce(url, init, this.options, signal);
    } finally {
      if (!skipsCache) lockedUrls.delete(url);
    }
  }
}
