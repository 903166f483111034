export function isAbsoluteUri(uri: string): boolean {
  return /^([a-z][a-z\d+.-]+:|\/\/)/i.test(uri);
}

/**
 * Exporters leave the `#` of a name such as `Material #2.png` unescaped. So one starts a fragment only where what comes
 * before it ends like a file's name, and what comes after does not.
 */
function splitUri(uri: string): [path: string, query: string] {
  const [, path, query] = /^([^?]*)([^#]*)/.exec(uri.replace(/(\.[a-z]\w*)#(?!.*\.[a-z]\w{2,4}(\?|$)).*/i, '$1')) ?? [];
  return [path, query];
}

/** The file path that a relative URI stands for, whether or not its exporter escaped it. It has no query or fragment. */
export function uriToPath(uri: string): string {
  const unescaped = splitUri(uri)[0].replace(/(%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
  return unescaped.replaceAll('\\', '/');
}

export function resolveUrl(uri: string, base: string): string {
  if (isAbsoluteUri(uri)) return new URL(uri, base).href;
  return new URL(uriToPath(uri).split('/').map(encodeURIComponent).join('/') + splitUri(uri)[1], base).href;
}

export function dataUriToBlob(uri: string): Blob {
  const comma = uri.indexOf(',');
  const payload = uri.slice(comma + 1);
  const text = uri.slice(0, comma).endsWith(';base64')
    ? atob(payload)
    : payload.replace(/%([\da-f]{2})/gi, (_escape, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Blob([bytes]);
}
