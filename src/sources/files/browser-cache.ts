const VALIDATORS = ['ETag', 'Last-Modified'];

/**
 * Whether the browser has that reply in its own cache, on disk, from where `force-cache` will give it again. The question
 * never reaches a server. It can be put only for the page's own origin, so the answer for any other is no.
 */
export async function isCachedByBrowser(url: string, headers: Headers, signal?: AbortSignal): Promise<boolean> {
  // Without a tag or a date, another version could not be told from this one. A query may be a signature that expires.
  if (url.includes('?') || !VALIDATORS.some((name) => headers.has(name))) return false;
  // A service worker need not use the cache. A sandboxed frame has none to count on, and may not even ask.
  if (self.origin === 'null' || navigator.serviceWorker?.controller) return false;
  // A browser logs each miss, so those that are certain are spared.
  if (/no-store/.test(headers.get('Cache-Control') ?? '') || headers.get('Vary') === '*') return false;
  if (new URL(url, globalThis.document?.baseURI ?? location.href).origin !== self.origin) return false;
  const again = await fetch(url, { cache: 'only-if-cached', mode: 'same-origin', signal }).catch(() => undefined);
  void again?.body?.cancel().catch(() => {});
  return again?.status === 200 && VALIDATORS.every((name) => again.headers.get(name) === headers.get(name));
}
