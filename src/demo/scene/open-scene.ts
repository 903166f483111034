import { type ByteFile, fileSource, openFile } from 'mipstream';
import { BUILT_IN_SCENES } from '../../../scenes/index.ts';
import type { Scene } from '../../../scenes/scene.ts';
import { textureSquare } from '../../../scenes/texture-square.ts';
import { GltfAsset, looksLikeGltf, missingFile, type Resolver } from '../../gltf/asset.ts';
import { isAbsoluteUri, resolveUrl, uriToPath } from '../../gltf/uris.ts';
import type { ReadOptions } from './gltf/gltf-scene.ts';

const SCENE_FILE = /\.(gltf|glb)$/i;
const TEXTURE_FILE = /\.(ktx2?|png|jpe?g|webp|avif|dzi)$|\/info\.json$/i;

/** Files from the user's disk, by their path within what was dropped or picked. */
export type LocalFiles = Map<string, File>;

/** Opens a built-in scene by name, a URL, or local files. Rejects with an error that names the file and the cause. */
export async function openScene(request: string | LocalFiles, options: ReadOptions = {}): Promise<Scene> {
  if (typeof request !== 'string') return openLocal(request, options);
  if (Object.hasOwn(BUILT_IN_SCENES, request)) return BUILT_IN_SCENES[request]();
  const url = new URL(request, location.href);
  const isBareWord = /^[\w-]+$/.test(request);
  const hint = isBareWord ? `. The built-in scenes are ${Object.keys(BUILT_IN_SCENES).join(' and ')}` : '';
  const resolve: Resolver = (uri) => openFile(resolveUrl(uri, url.href));
  return openNamed(request, url.pathname, () => openFile(url), resolve, options, hint);
}

function openLocal(files: LocalFiles, options: ReadOptions): Promise<Scene> {
  const paths = [...files.keys()].sort((a, b) => a.split('/').length - b.split('/').length || a.localeCompare(b));
  const main = paths.find((path) => SCENE_FILE.test(path)) ?? paths.find((path) => TEXTURE_FILE.test(path)) ?? paths[0];
  const mainFile = files.get(main);
  if (!mainFile)
    throw new Error('Nothing was dropped that can be opened. Drop a .gltf, a .glb, a texture or a folder.');

  const simplify = (path: string): string => path.normalize().toLowerCase();
  const baseName = (path: string): string => simplify(path.slice(path.lastIndexOf('/') + 1));
  const resolve: Resolver = (uri) => {
    if (isAbsoluteUri(uri) && !uri.startsWith('file:')) return openFile(uri);
    const base = `file:///${main.split('/').map(encodeURIComponent).join('/')}`;
    const wanted = uriToPath(new URL(resolveUrl(uri, base)).pathname).slice(1);
    // Exporters get the case wrong, and files picked one by one have lost their folders.
    const alike = paths.filter((path) => simplify(path) === simplify(wanted));
    const matches = files.has(wanted)
      ? [wanted]
      : alike.length > 0
        ? alike
        : paths.filter((path) => baseName(path) === baseName(wanted));
    const file = matches.length === 1 ? files.get(matches[0]) : undefined;
    return file ? openFile(file) : missingFile('it is not among the dropped files; drop the whole folder');
  };
  return openNamed(main, main, () => openFile(mainFile), resolve, options);
}

async function openNamed(
  name: string,
  path: string,
  open: () => ByteFile,
  resolve: Resolver,
  options: ReadOptions,
  hint = '',
): Promise<Scene> {
  try {
    const file = /\.gltf$/i.test(path) ? openFile(await open().whole()) : open();
    const isTexture = TEXTURE_FILE.test(path) || (!SCENE_FILE.test(path) && !looksLikeGltf(await file.read(0, 16)));
    if (isTexture) return textureSquare({ name, createSource: () => fileSource(open(), { name, alphaMode: 'blend' }) });
    const [asset, { readGltfScene }] = await Promise.all([
      GltfAsset.open(file, resolve),
      import('./gltf/gltf-scene.ts'),
    ]);
    return await readGltfScene(asset, options);
  } catch (error) {
    throw new Error(`${name}: ${(error as Error).message}${hint}`, { cause: error });
  }
}
