export function isAbsoluteUri(uri: string): boolean {
  return /^([a-z][a-z\d+.-]+:|\/\/)/i.test(uri);
}

/** The relative file path that a glTF URI stands for, whether or not its exporter escaped it. */
export function uriToPath(uri: string): string {
  const unescaped = uri.replace(/(%[\da-f]{2})+/gi, (escapes) => {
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
  const [path, ...query] = uri.split('?');
  return new URL([uriToPath(path).split('/').map(encodeURIComponent).join('/'), ...query].join('?'), base).href;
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
