import * as THREE from 'three';
import { lateFile, splitMapOptions } from '../common/maps/map-file.ts';
import { announce, fetchAhead, openAsThreeWould } from './map-loading.ts';
import { StreamedMap } from './streamed-map.ts';

/**
 * Takes the place of a `TextureLoader` or a `KTX2Loader`, and needs no renderer. Its maps stream in whichever renderer
 * draws them, and their images are never decoded on the main thread.
 */
export class StreamedTextureLoader extends THREE.Loader<THREE.Texture> {
  /** Returns the map at once. `onLoad` is called when its file has arrived, or the header of a KTX2. */
  override load(
    url: string,
    onLoad?: (map: THREE.Texture) => void,
    _onProgress?: (event: ProgressEvent) => void,
    onError?: (error: unknown) => void,
  ): THREE.Texture {
    const resolved = this.manager.resolveURL((this.path ?? '') + url);
    const map = new StreamedMap();
    const { fileOf } = splitMapOptions(resolved, {}, { http: {}, resizing: {} });
    const file = fileOf([lateFile(openAsThreeWould(resolved, this, {}))]);
    const asKtx2 = (): void => {
      map.flipY = file.isOriented = false;
      map.followsFileColorSpace = map.colorSpace === THREE.NoColorSpace;
    };
    const isNamedKtx2 = /\.ktx2([?#]|$)/i.test(resolved);
    if (isNamedKtx2) asKtx2();
    map.file = sharedFile(resolved, file);
    const loading = fetchAhead(map, isNamedKtx2).then(
      ({ isKtx2 }) => {
        if (isKtx2 && !isNamedKtx2) asKtx2();
        map.needsUpdate = true;
        onLoad?.(map);
        return undefined;
      },
      (error: Error) => {
        const message = `mipstream: ${file.texture.name}: ${error.message}`;
        if (onError) onError(new Error(message));
        else console.error(message);
        return message;
      },
    );
    announce(this.manager, resolved, loading);
    return map;
  }
}

/** With `THREE.Cache`, one URL is one streamed texture. */
function sharedFile<File>(url: string, file: File): File {
  const key = `mipstream-map:${url}`;
  if (THREE.Cache.get(key) === undefined) THREE.Cache.add(key, file);
  return (THREE.Cache.get(key) as File | undefined) ?? file;
}
