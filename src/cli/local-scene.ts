import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import send from 'send';
import { parseJsonBytes } from '../gltf/json-text.ts';
import { isAbsoluteUri, resolveUrl } from '../gltf/uris.ts';

const PREFIX = '/local';

export interface LocalScene {
  /** The scene's URL path on the server. */
  urlPath: string;
  serve(request: IncomingMessage, response: ServerResponse, next: () => void): void;
}

/** Serves a scene and the files that it names, wherever on the disk they are, and no other file. */
export function localScene(file: string): LocalScene {
  const sceneFile = resolve(file);
  let allowed = new Set<string>();

  const serveFile = async (request: IncomingMessage, response: ServerResponse, urlPath: string): Promise<void> => {
    const path = fileURLToPath(`file://${urlPath}`);
    // Read again on each load of the scene, since it may have been exported again.
    if (path === sceneFile) allowed = new Set([sceneFile, ...(await referencedFiles(sceneFile))]);
    if (!allowed.has(path)) throw new Error('not a file of this scene');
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

/** None for a texture, or for a file that cannot be read: the page then says what is wrong with it. */
async function referencedFiles(sceneFile: string): Promise<string[]> {
  try {
    const bytes = await readFile(sceneFile);
    const text = bytes.toString('latin1', 0, 4) === 'glTF' ? bytes.subarray(20, 20 + bytes.readUInt32LE(12)) : bytes;
    const { buffers = [], images = [] } = parseJsonBytes(text) as Record<string, { uri?: string }[]>;
    const uris = [...buffers, ...images].flatMap(({ uri }) => (uri === undefined || isAbsoluteUri(uri) ? [] : [uri]));
    return uris.map((uri) => fileURLToPath(resolveUrl(uri, pathToFileURL(sceneFile).href)));
  } catch {
    return [];
  }
}
