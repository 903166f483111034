// Loaded only for a map with `whole`.
import { imageElementOf } from '../common/maps/image-element.ts';
import type { ThreeAttachment } from './map-loading.ts';
import type { StreamedMap } from './streamed-map.ts';

/** Those that need the map's levels loaded again. */
const UPLOAD_SETTINGS = ['flipY', 'colorSpace', 'premultiplyAlpha'] as const;

/**
 * A whole map may be drawn only once, straight after a setting has changed. So until its new levels have come, three
 * uploads its image as it would any other. A KTX2 and a cube have no such image.
 */
export async function showSettingsAtOnce(attachment: ThreeAttachment, map: StreamedMap): Promise<void> {
  const { file } = map;
  const isImage = 'Image' in globalThis && [...map.bindings][0]?.image?.source.shape?.levelCount === undefined;
  const element = isImage
    ? await file.bytes
        ?.whole()
        .then(imageElementOf)
        .catch(() => undefined)
    : undefined;
  let changes = 0;
  const changed = async (setting: string): Promise<void> => {
    if (!map.streams || map.file !== file || map.bindings.size === 0) return;
    if (!element) {
      const remedy = 'Pass it to loadTexture() to have it from the first.';
      return attachment.link.warn(`The new ${setting} of ${file.texture.name} shows only after some frames. ${remedy}`);
    }
    const change = ++changes;
    map.bridge(element);
    // Another setting may follow at once.
    await Promise.resolve();
    if (change === changes && map.bindings.size > 0) await attachment.load(map);
    if (change === changes) map.bridge(undefined);
  };
  for (const setting of UPLOAD_SETTINGS) {
    let value: unknown = map[setting];
    const set = (next: unknown): void => {
      if (next === value) return;
      value = next;
      void changed(setting);
    };
    Object.defineProperty(map, setting, { get: () => value, set });
  }
}
