import { noteProgress, type Wait, waitFor } from '../../model/progress.ts';
import { messageOf, RecoverableError } from '../../model/source.ts';
import { freeBytes } from './byte-file.ts';
import type { HttpOptions } from './http-options.ts';

export interface Reply {
  status: number;
  headers: Headers;
  body: Blob;
  redirectedTo?: string;
}

const MAX_ATTEMPTS = 5;
const FIRST_BACKOFF_SECONDS = 0.4;
/** A longer Retry-After is left to the streamer, which frees the slot and asks again later. */
const MAX_WAIT_SECONDS = 60;
const RANGE_NOT_SATISFIABLE = 416;

/** When each origin last delivered a byte. Browsers queue requests beyond six, and one that waits there has not stalled. */
const lastProgress = new Map<string, number>();
/** The browser may have cached the bad reply to each of these, so the next request replaces it. */
export const doubtedUrls = new Set<string>();
const originOf = (url: string): string => url.match(/^\w+:\/\/[^/]*/)?.[0] ?? '';

/** @param movedAt Default: when its origin last delivered a byte, for any request. */
export function serverWait(url: string, movedAt = lastProgress.get(originOf(url)) ?? 0): Wait {
  return { what: `the server to send ${url}`, movedAt };
}

class Refusal extends Error {
  constructor(
    readonly status: number,
    /** Undefined where CORS may hide it. */
    readonly retryAfterSeconds: number | undefined,
  ) {
    super(`the server answered HTTP ${status}${status === 404 ? ' (not found)' : ''}`);
  }
}

/**
 * Outlasts rate limits, server errors, dropped connections and stalls.
 * @param request Makes attempt 1, 2 and so on. `keepsBreaking` marks the last, if the earlier ones all broke off.
 */
export async function withRetry(
  request: (attempt: number, keepsBreaking: boolean) => Promise<Reply>,
  signal?: AbortSignal,
  maxAttempts = MAX_ATTEMPTS,
): Promise<Reply> {
  let breaks = 0;
  for (let attempt = 1; ; attempt++) {
    try {
      return await request(attempt, breaks === MAX_ATTEMPTS - 1);
    } catch (error) {
      signal?.throwIfAborted();
      const { status = 0, retryAfterSeconds } = error instanceof Refusal ? error : {};
      const isFinal = status > 0 && status < 500 && status !== 408 && status !== 429;
      if (isFinal || error instanceof RecoverableError) throw error;
      if (!status) breaks++;
      // The jitter keeps requests that failed together from returning together.
      const backoff = FIRST_BACKOFF_SECONDS * 2 ** (attempt - 1) * (1 + Math.random() / 4);
      // A server that is shedding load may have asked for more than the usual wait, in a header that cannot be read.
      const unreadWait = status === 429 ? 5 * backoff : status === 503 ? 2 : 0;
      const wait = Math.max(backoff, retryAfterSeconds ?? unreadWait);
      if (attempt === maxAttempts || wait > MAX_WAIT_SECONDS) {
        const hint = error instanceof TypeError ? '; check the network and the CORS headers' : '';
        throw new RecoverableError(`${messageOf(error)}, after ${attempt} attempts${hint}`, 'retry', wait);
      }
      await waitFor(sleep(wait, signal), signal, () => ({
        what: `another attempt, since ${messageOf(error)}`,
        movedAt: 0,
      }));
    }
  }
}

/** One GET, which fails on a stall, and on any error status but 416. */
export async function fetchOnce(
  url: string,
  init: RequestInit,
  options: HttpOptions,
  signal?: AbortSignal,
): Promise<Reply> {
  const timeout = (options.timeoutSeconds ?? 10) * 1000;
  const stall = new AbortController();
  const either = signal ? AbortSignal.any([signal, stall.signal]) : stall.signal;
  const startedAt = performance.now();
  /** Undefined until the headers of a good reply have come. */
  let movedAt: number | undefined;
  const wait = (): Wait => serverWait(url, movedAt);
  const watchdog = setInterval(() => {
    if (performance.now() - Math.max(startedAt, wait().movedAt) > timeout)
      stall.abort(new Error(`no data came for ${timeout / 1000} s`));
  }, timeout / 8);

  const download = async (): Promise<Reply> => {
    either.throwIfAborted();
    const request = options.fetch ?? fetch;
    const reloads = init.cache !== 'no-store' && doubtedUrls.has(url);
    const response = await request(url, { ...init, ...(reloads && { cache: 'reload' }), signal: either });
    const { status, headers } = response;
    if (reloads) doubtedUrls.delete(url);
    if (!response.ok && status !== RANGE_NOT_SATISFIABLE) {
      response.body?.cancel().catch(() => {});
      throw new Refusal(status, retryAfterOf(response));
    }
    movedAt = performance.now();
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    const reader = response.body?.getReader();
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      if (either.aborted) await reader?.cancel();
      chunks.push(chunk.value);
      movedAt = noteProgress();
      lastProgress.set(originOf(url), movedAt);
    }
    const body = new Blob(chunks);
    // The chunks of a response that the app has made up may still be the app's.
    if (['basic', 'cors'].includes(response.type)) freeBytes(chunks);
    return { status, headers, body, redirectedTo: response.redirected ? response.url : undefined };
  };
  try {
    // An app's own `fetch` may be held up by something that does not heed the signal, such as a token.
    return await waitFor(untilAborted(download(), either), signal, wait);
  } catch (error) {
    // An error page with no CORS header is cached too, and looks like a broken network.
    if (!signal?.aborted) doubtedUrls.add(url);
    throw error;
  } finally {
    clearInterval(watchdog);
  }
}

/** Settles as `work` does, or with the signal's reason as soon as there is one. */
export function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

/** The header is a number of seconds or a date. */
function retryAfterOf({ headers, type }: Response): number | undefined {
  const value = headers.get('Retry-After');
  if (value === null) return type === 'cors' ? undefined : 0;
  return (/^\d+$/.test(value) ? Number(value) : (Date.parse(value) - Date.now()) / 1000) || 0;
}

function sleep(seconds: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const slept = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, seconds * 1000);
  });
  return untilAborted(slept, signal).finally(() => clearTimeout(timer));
}
