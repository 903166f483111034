import type { TextureShape } from 'mipstream';
import type { MapRole, StandIn } from '../../../tap/views/stand-in.ts';
import { type EngineMap, type MapBinding, releaseAll } from './map-binding.ts';
import type { MapFile } from './map-file.ts';
import type { MapSource, Upload } from './map-source.ts';

/** How little a map is taken to show in a slot that the scene's tracker knows better, and so speaks for. */
const DESCRIBED_STRENGTH = 0.25;

/** The engine's own texture, which shows a map's stand-in. */
export interface MapWrapper {
  /** Takes up the map's `shape`, and its `standIn`, which is another after a device loss. */
  follow(): void;
  /** For a texture that the app has loaded in its engine's own way: gives it back to the engine. */
  makeOrdinary?(): void;
}

export interface FileMapHost {
  /** The names under which the engine's own materials read their maps. */
  readonly ownSlots?: RegExp;
  standInOf(map: EngineMap): StandIn;
  bind(map: EngineMap): void;
  createMap(file: MapFile, upload: Upload, hasMipmaps?: boolean): FileMap;
}

/** What stands behind one texture of an engine that cannot be told to ask for its GPU texture, as three.js can. */
export class FileMap implements EngineMap {
  readonly bindings = new Set<MapBinding>();
  streams = true;
  wrapper: MapWrapper | undefined;
  shape: TextureShape | undefined;
  needsShaderFlip = false;
  isSrgbInFile = false;

  constructor(
    private readonly host: FileMapHost,
    public file: MapFile,
    public upload: Upload,
    public hasMipmaps: boolean,
  ) {}

  /** The graphics API's texture, for the engine to bind. */
  get standIn(): object {
    return this.host.standInOf(this).texture;
  }

  /** Starts to stream it, or takes up its changed settings. Its first draw does so too. */
  bind(): void {
    this.host.bind(this);
  }

  /** Another map of the same image, in the same streamer. */
  copy(): FileMap {
    const copy = this.host.createMap(this.file, this.upload, this.hasMipmaps);
    for (const { pool } of this.bindings) pool.bind(copy);
    return copy;
  }

  dispose(): void {
    this.streams = false;
    releaseAll(this);
  }

  isSingleLevel(): boolean {
    return !this.hasMipmaps;
  }

  roleAs(names: readonly string[]): MapRole {
    const { usage = 'color' } = this.file.source;
    const { ownSlots } = this.host;
    if (usage === 'color') return { kind: this.upload.srgb === false ? 'data' : 'color' };
    if (ownSlots && names.every((name) => ownSlots.test(name))) return { kind: 'data', strength: DESCRIBED_STRENGTH };
    return { kind: usage, lossless: usage === 'data' };
  }

  opened({ shape, needsShaderFlip, isSrgbInFile }: MapSource): void {
    if (this.shape === shape) return;
    Object.assign(this, { shape, needsShaderFlip, isSrgbInFile });
    this.wrapper?.follow();
  }
}

/** Whether one image of 8 bits holds all of it. */
export function isOneImage({ shape }: FileMap): boolean {
  return (shape?.layers ?? 1) === 1 && !shape?.format.endsWith('float');
}
