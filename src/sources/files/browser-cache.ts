/** A host that lets a reply be cached for this long has promised that it will not change soon. */
const LEAST_MAX_AGE_SECONDS = 600;
/** The cache answers at once, so a question that takes this long has reached a server. */
const PATIENCE_MS = 10_000;

/** Questions to the cache go one at a time, and end with the first miss, so that a cache that is off costs one request. */
let lastAnswer = Promise.resolve(true);

/** Whether the browser keeps a reply in its own cache, on disk, from where `force-cache` will give it again. */
export async function isCachedByBrowser(url: string, headers: Headers, closed?: AbortSignal): Promise<boolean> {
  const control = headers.get('Cache-Control') ?? '';
  // Without a tag or a date, another version could not be told from this one. A query may be a signature that expires.
  if (/no-store/.test(control) || url.includes('?') || !(headers.has('ETag') || headers.has('Last-Modified')))
    return false;
  // A service worker need not use the cache. A sandboxed frame has none to count on, and may not even ask.
  if (self.origin === 'null' || navigator.serviceWorker?.controller) return false;
  // CORS hides the date from another origin, so there the host's word must do.
  if (!headers.has('Date')) return Number(/max-age=(\d+)/.exec(control)?.[1]) >= LEAST_MAX_AGE_SECONDS;
  const isSameReply = async (): Promise<boolean> => {
    const signal = AbortSignal.any([AbortSignal.timeout(PATIENCE_MS), ...(closed ? [closed] : [])]);
    const again = await fetch(url, { method: 'HEAD', cache: 'force-cache', signal });
    return again.ok && again.headers.get('Date') === headers.get('Date');
  };
  // A question that was withdrawn says nothing against the cache.
  lastAnswer = lastAnswer.then((isOn) => isOn && isSameReply()).catch(() => closed?.aborted === true);
  return (await lastAnswer) && !closed?.aborted;
}
