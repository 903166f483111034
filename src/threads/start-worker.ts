/** A blob URL for each script of another origin. Each holds one line, and is kept for the next worker. */
const importers = new Map<string, string>();

/**
 * Calls `create`, which says `new Worker(new URL(…))`, so that it also works where the script is on a CDN. Browsers
 * start a worker only from the page's own origin, but a blob counts as that, and may import from any. Bundlers find a
 * worker only by those very words, and put in a URL that nothing else can learn; hence the swap, for this one call.
 */
export function startWorker(create: () => Worker): Worker {
  const native = Worker;
  const construct = (_: unknown, [script, options]: [URL, WorkerOptions]): Worker => {
    const { href, origin } = new URL(script, location.href);
    if (origin === self.origin) return new native(script, options);
    const importer =
      importers.get(href) ??
      URL.createObjectURL(new Blob([`import ${JSON.stringify(href)}`], { type: 'text/javascript' }));
    importers.set(href, importer);
    return new native(importer, { type: 'module' });
  };
  Reflect.set(globalThis, 'Worker', new Proxy(native, { construct }));
  try {
    return create();
  } finally {
    Reflect.set(globalThis, 'Worker', native);
  }
}
