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

/** Serves a scene and the files that it names, wherever on the disk they are, and no other file. */
export function localScene(file: string): LocalScene {
  const sceneFile = resolve(file);
  let allowed = Promise.resolve(new Set<string>());
  let readAt: number | undefined;

  const serveFile = async (request: IncomingMessage, response: ServerResponse, urlPath: string): Promise<void> => {
    const path = fileURLToPath(`file://${urlPath}`);
    // Read again once it has been exported again.
    const changedAt = path === sceneFile ? (await stat(path)).ctimeMs : readAt;
    if (changedAt !== readAt) [readAt, allowed] = [changedAt, filesOf(sceneFile)];
    if (!(await allowed).has(path)) throw new Error('not a file of this scene');
    send(request, encodeURIComponent(basename(path)), { root: dirname(path), dotfiles: 'allow' }).pipe(response);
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

/** Only itself for a texture, or for a file that cannot be read: the page then says what is wrong with it. */
async function filesOf(sceneFile: string): Promise<Set<string>> {
  const input = await openInput(sceneFile).catch(() => undefined);
  return new Set(input?.paths ?? [sceneFile]);
}
