import type { GLTF } from '@gltf-transform/core';

/** A place in a glTF that names a file: `holder[key]` is `uri`. */
export interface FileReference {
  uri: string;
  kind: 'buffer' | 'image' | 'extension';
  holder: Record<string, unknown>;
  key: string;
}

/** Every file that a glTF names. Extensions name theirs by `uri`, or by a key such as `schemaUri`. */
export function fileReferences(json: GLTF.IGLTF): FileReference[] {
  const references: FileReference[] = [];
  const visit = (value: unknown, kind: FileReference['kind'] | undefined, isInExtension: boolean): void => {
    if (typeof value !== 'object' || value === null) return;
    const holder = value as Record<string, unknown>;
    for (const [key, child] of Object.entries(holder)) {
      if (typeof child === 'string') {
        const named = kind && key === 'uri' ? kind : isInExtension && /^uri$|U(ri|RI)$/.test(key) && 'extension';
        if (named && !child.startsWith('data:')) references.push({ uri: child, kind: named, holder, key });
      } else if (key !== 'extras') {
        const listed = holder === (json.buffers as unknown) ? 'buffer' : holder === (json.images as unknown) && 'image';
        visit(child, listed || undefined, isInExtension || key === 'extensions');
      }
    }
  };
  visit(json, undefined, false);
  return references;
}
