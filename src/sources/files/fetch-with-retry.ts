import { messageOf, RecoverableError } from '../../model/source.ts';

export interface HttpOptions {
  /** In place of the global `fetch`: to add credentials, say. It must pass on the headers and the signal. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** How long a request may go without a byte before it is tried again. Default: 10. */
  timeoutSeconds?: number;
}

export interface Reply {
  status: number;
  headers: Headers;
  body: Blob;
}

const MAX_ATTEMPTS = 5;
const FIRST_BACKOFF_SECONDS = 0.4;
/** A longer Retry-After is left to the streamer, which frees the slot and asks again later. */
const MAX_WAIT_SECONDS = 60;
const RANGE_NOT_SATISFIABLE = 416;

/** When each origin last delivered a byte. Browsers queue requests beyond six, and one that waits there has not stalled. */
const lastProgress = new Map<string, number>();

class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly retryAfterSeconds: number,
  ) {
    super(`the server answered HTTP ${status}${status === 404 ? ' (not found)' : ''}`);
  }
}

/**
 * A GET that outlasts rate limits, server errors, dropped connections and stalls.
 * @param initFor The request of each attempt, told whether the earlier ones all broke off.
 */
export async function fetchWithRetry(
  url: string,
  initFor: (keepsBreaking: boolean) => RequestInit,
  options: HttpOptions,
  signal?: AbortSignal,
): Promise<Reply> {
  let breaks = 0;
  for (let attempt = 1; ; attempt++) {
    try {
      return await fetchOnce(url, initFor(breaks === MAX_ATTEMPTS - 1), options, signal);
    } catch (error) {
      signal?.throwIfAborted();
      const refusal = error instanceof Refusal ? error : undefined;
      if (refusal && refusal.status < 500 && refusal.status !== 408 && refusal.status !== 429) throw error;
      if (!refusal) breaks++;
      // The jitter keeps requests that failed together from returning together.
      const backoff = FIRST_BACKOFF_SECONDS * 2 ** (attempt - 1) * (1 + Math.random() / 4);
      const wait = Math.max(backoff, refusal?.retryAfterSeconds ?? 0);
      if (attempt === MAX_ATTEMPTS || wait > MAX_WAIT_SECONDS) {
        const hint = error instanceof TypeError ? '; check the network and the CORS headers' : '';
        throw new RecoverableError(`${messageOf(error)}, after ${attempt} attempts${hint}`, 'retry', wait);
      }
      await sleep(wait, signal);
    }
  }
}

async function fetchOnce(url: string, init: RequestInit, options: HttpOptions, signal?: AbortSignal): Promise<Reply> {
  const timeout = (options.timeoutSeconds ?? 10) * 1000;
  const origin = url.match(/^\w+:\/\/[^/]*/)?.[0] ?? '';
  const stall = new AbortController();
  let progressAt = performance.now();
  let hasHeaders = false;
  const watchdog = setInterval(() => {
    const latest = hasHeaders ? progressAt : Math.max(progressAt, lastProgress.get(origin) ?? 0);
    if (performance.now() - latest > timeout) stall.abort(new Error(`no data came for ${timeout / 1000} s`));
  }, timeout / 8);

  try {
    const request = options.fetch ?? fetch;
    const response = await request(url, {
      ...init,
      signal: signal ? AbortSignal.any([signal, stall.signal]) : stall.signal,
    });
    const { status, headers } = response;
    hasHeaders = true;
    progressAt = performance.now();
    if (!response.ok && status !== RANGE_NOT_SATISFIABLE) {
      response.body?.cancel().catch(() => {});
      throw new Refusal(status, retryAfterSeconds(headers));
    }
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    const reader = response.body?.getReader();
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      chunks.push(chunk.value);
      progressAt = performance.now();
      lastProgress.set(origin, progressAt);
    }
    return { status, headers, body: new Blob(chunks) };
  } catch (error) {
    throw stall.signal.aborted ? stall.signal.reason : error;
  } finally {
    clearInterval(watchdog);
  }
}

/** The header is a number of seconds or a date. */
function retryAfterSeconds(headers: Headers): number {
  const value = headers.get('Retry-After') ?? '';
  return (/^\d+$/.test(value) ? Number(value) : (Date.parse(value) - Date.now()) / 1000) || 0;
}

function sleep(seconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    }, seconds * 1000);
    signal?.addEventListener('abort', abort, { once: true });
  });
}
