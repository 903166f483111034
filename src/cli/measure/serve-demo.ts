import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import send from 'send';
import type { LocalScene } from '../../node/local-scene.ts';

/** Serves the packaged demo, and a local scene, on the loopback address. */
export async function serveDemo(local: LocalScene | undefined): Promise<{ url: string; close(): void }> {
  const root = fileURLToPath(new URL('./demo', import.meta.url));
  const server = createServer((request, response) => {
    // A web page can point a name of its own at this address, and would then be allowed to read the replies.
    if (request.headers.host !== host) return void response.writeHead(403).end();
    if (!URL.canParse(request.url ?? '', url)) return void response.writeHead(400).end();
    const serveFile = (): void => void send(request, new URL(request.url ?? '', url).pathname, { root }).pipe(response);
    if (local) local.serve(request, response, serveFile);
    else serveFile();
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const url = `http://${host}`;
  return { url, close: () => server.close() };
}
