import type { ByteFile, HttpOptions } from 'mipstream';
import { http } from 'playcanvas';
import { openUrl } from '../common/maps/map-file.ts';

/** With PlayCanvas's credentials. */
export function openAsPlayCanvasWould(url: string, own: HttpOptions): Promise<ByteFile> {
  const withCredentials: HttpOptions['fetch'] = (to, init) => fetch(to, { ...init, credentials: 'include' });
  return openUrl(url, { ...(Reflect.get(http, 'withCredentials') === true && { fetch: withCredentials }), ...own });
}
