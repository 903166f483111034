import { FileToolsOptions } from '@babylonjs/core/Misc/fileTools.js';
import { WebRequest } from '@babylonjs/core/Misc/webRequest.js';
import type { ByteFile, HttpOptions } from 'mipstream';
import { openUrl } from '../common/maps/map-file.ts';

const SHOWN_HEADERS = [
  'Content-Encoding',
  'Content-Length',
  'Content-Range',
  'Content-Type',
  'ETag',
  'Last-Modified',
  'Retry-After',
];

/**
 * With Babylon's base URL, its hooks and its headers.
 * @param exact The same URL, escaped with more care than Babylon takes. It is used unless a hook changes the other.
 */
export function openAsBabylonWould(url: string, own: HttpOptions, exact = url): Promise<ByteFile> {
  if (/^(data|blob):/.test(url)) return openUrl(url, own);
  const { BaseUrl, CleanUrl, PreprocessUrl } = FileToolsOptions;
  const hooked = BaseUrl + PreprocessUrl(CleanUrl(url));
  // A file that comes through another `fetch` than the browser's is held for good.
  const http = { ...(WebRequest.IsCustomRequestAvailable && { fetch: fetchByWebRequest }), ...own };
  return openUrl(hooked === url.replaceAll('#', '%23') ? exact : hooked, http);
}

const fetchByWebRequest: HttpOptions['fetch'] = (url, { headers, signal }) =>
  new Promise((resolve, reject) => {
    const request = new WebRequest();
    const abort = (): void => request.abort();
    request.open('GET', url);
    request.responseType = 'blob';
    for (const [name, value] of new Headers(headers)) request.setRequestHeader(name, value);
    signal?.addEventListener('abort', abort);
    request.addEventListener('loadend', () => {
      signal?.removeEventListener('abort', abort);
      const { status, statusText, response } = request;
      if (status === 0) return reject(signal?.reason ?? new TypeError('Failed to fetch'));
      resolve(new Response(status === 204 ? null : response, { status, statusText, headers: headersOf(request) }));
    });
    request.send();
  });

/** Chrome logs an error for each that is asked for by name and that CORS hides, so they are listed where that can be done. */
function headersOf(request: WebRequest): [string, string][] {
  const all = (Reflect.get(request, '_xhr') as XMLHttpRequest | undefined)?.getAllResponseHeaders().toLowerCase();
  return SHOWN_HEADERS.flatMap((name) => {
    const value = all?.includes(`${name.toLowerCase()}:`) === false ? null : request.getResponseHeader(name);
    return value === null ? [] : [[name, value]];
  });
}
