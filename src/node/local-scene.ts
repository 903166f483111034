import { stat } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import send from 'send';
import { openInput } from './open-input.ts';

const PREFIX = '/local';

export interface LocalScene {
  /** The scene's URL path on the server. */
  urlPath: string;
  serve(request: IncomingMessage, response: ServerResponse, next: () => void): void;
}

/** Serves a scene and the files that it names and may take, and no other file. The server must check the Host. */
export async function localScene(file: string): Promise<LocalScene> {
  const sceneFile = resolve(file);
  const changedAt = async (): Promise<number> => (await stat(sceneFile)).ctimeMs;
  // A file that cannot be read is served all the same: the page then says what is wrong with it.
  const read = () => openInput(sceneFile).catch(() => undefined);
  let readAt = await changedAt();
  let reading = read();
  await reading;

  const serveFile = async (request: IncomingMessage, response: ServerResponse, urlPath: string): Promise<void> => {
    const path = fileURLToPath(`file://${urlPath}`);
    if (path === sceneFile) {
      // Read again once it has been exported again.
      const time = await changedAt();
      if (time !== readAt) [readAt, reading] = [time, read()];
    } else {
      const input = await reading;
      if (!input?.paths.includes(path)) throw new Error('not a file of this scene');
      // Judged at each request, since a file or a link may have appeared since the scene was read.
      if (input.outside(path)?.refusal) return void response.writeHead(403).end();
    }
    send(request, encodeURIComponent(basename(path)), { root: dirname(path), dotfiles: 'allow', index: false }).pipe(
      response,
    );
  };

  return {
    urlPath: PREFIX + pathToFileURL(sceneFile).pathname,
    serve(request, response, next) {
      const { pathname } = new URL(request.url ?? '/', 'http://localhost');
      if (!pathname.startsWith(`${PREFIX}/`)) return next();
      serveFile(request, response, pathname.slice(PREFIX.length)).catch(() => response.writeHead(404).end());
    },
  };
}
