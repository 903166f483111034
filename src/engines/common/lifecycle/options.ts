import type { FileSourceOptions, HttpOptions, ResizeOptions, StreamerOptions, TextureOptions } from 'mipstream';
import { checkValue, oneOf } from '../../../model/validate.ts';

/** What every engine's streamer takes. */
export interface AdapterOptions extends StreamerOptions, HttpOptions, ResizeOptions {
  /** False lets a glTF finish loading before its images, which then come in the order of their pixels. Default: true. */
  waitForImages?: boolean;
  /** Also streams the textures that the app loads in its engine's usual ways. Default: false. */
  adopt?: boolean;
}

/** One file, or the six faces of a cube: +x, -x, +y, -y, +z and -z. */
export type MapUrl = string | URL | readonly (string | URL)[];

/** What every engine's `loadTexture` takes. */
export interface MapOptions
  extends Pick<TextureOptions, 'name' | 'group' | 'lodBias' | 'boost' | 'cinematicLevels' | 'lossless'>,
    Pick<
      FileSourceOptions,
      'usage' | 'alphaMode' | 'alphaCutoff' | 'levels' | 'resizedUrl' | 'fullSize' | 'hostWidths'
    > {
  /** Resolves only once every level is there, and keeps them for as long as the map lives. It is `lossless` by default. */
  whole?: boolean;
}

export interface SharpOptions {
  /** In real time. After it, the picture is taken as it is, with a warning. Default: no limit. */
  timeoutSeconds?: number;
}

export function splitOptions(options: AdapterOptions) {
  const {
    fetch,
    timeoutSeconds,
    ranges,
    resizedUrl,
    fullSize,
    hostWidths,
    waitForImages = true,
    adopt = false,
    ...streamer
  } = options;
  checkValue('waitForImages', waitForImages, oneOf(true, false));
  checkValue('adopt', adopt, oneOf(true, false));
  const http: HttpOptions = { ...(fetch && { fetch }), timeoutSeconds, ranges };
  const resizing: ResizeOptions = { resizedUrl, fullSize, hostWidths };
  return { http, resizing, waitsForImages: waitForImages, adopts: adopt, streamer };
}

/** For where there is no streamer to say it. */
export function warnThrough({ onNotice }: StreamerOptions, message: string): void {
  if (onNotice) onNotice({ severity: 'warning', message });
  else console.warn(`mipstream: ${message}`);
}
