import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import send from 'send';

/** Firefox reads a text reply that has no type as XML. */
const GLTF = { 'Content-Type': 'model/gltf+json' };

/** Answers as a static host does: ranges, an ETag, and CORS that exposes no header unless `headers` says so. */
export function sendBytes(request, response, bytes, headers = {}) {
  const common = {
    ETag: `"${createHash('md5').update(bytes).digest('hex')}"`,
    'Access-Control-Allow-Origin': '*',
    'Cache-Control': 'no-store',
    ...headers,
  };
  const present = Object.fromEntries(Object.entries(common).filter(([, value]) => value !== undefined));
  const range = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? '');
  if (!range) return response.writeHead(200, present).end(bytes);
  const [start, end] = [Number(range[1]), Math.min(Number(range[2]) + 1, bytes.length)];
  if (start >= end) return response.writeHead(416, { ...present, 'Content-Range': `bytes */${bytes.length}` }).end();
  response.writeHead(206, { ...present, 'Content-Range': `bytes ${start}-${end - 1}/${bytes.length}` });
  return response.end(bytes.subarray(start, end));
}

/**
 * A loopback server. `files` maps a path to bytes or to a handler, and may be changed at any time; `folders` maps
 * path prefixes to folders. `headers` go on every reply. `log` holds each request with the body bytes sent for it.
 * `first` is a middleware that is asked before the folders.
 */
export async function startServer(folders = {}, first = (_request, _response, next) => next()) {
  const files = new Map();
  const headers = new Map();
  const log = [];
  const server = createServer((request, response) => {
    const encoded = new URL(request.url, 'http://localhost').pathname;
    const entry = {
      path: decodeURIComponent(encoded),
      range: request.headers.range,
      headers: request.headers,
      bytes: 0,
      at: Date.now(),
    };
    log.push(entry);
    response.setHeaders(headers);
    for (const method of ['write', 'end']) {
      const original = response[method].bind(response);
      response[method] = (chunk, ...rest) => {
        entry.bytes += chunk?.length ?? 0;
        return original(chunk, ...rest);
      };
    }
    const file = files.get(entry.path);
    if (typeof file === 'function') return file(request, response);
    if (file !== undefined)
      return sendBytes(request, response, Buffer.from(file), entry.path.endsWith('.gltf') ? GLTF : {});
    const prefix = Object.keys(folders).find((candidate) => encoded.startsWith(candidate));
    if (prefix === undefined) return response.writeHead(404, { 'Access-Control-Allow-Origin': '*' }).end();
    return first(request, response, () =>
      send(request, encoded.slice(prefix.length - 1), { root: folders[prefix] }).pipe(response),
    );
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    files,
    headers,
    log,
    requestsFor: (path) => log.filter((entry) => entry.path === path),
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
