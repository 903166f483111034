import type { TextureShape } from 'mipstream';
import type { StandIn } from '../../../tap/webgpu/resources/stand-ins.ts';
import type { MapHolder, PooledMap } from './holding.ts';
import type { MapFile } from './map-file.ts';
import type { Upload } from './map-source.ts';

/** The engine's own texture, which shows a map's stand-in. */
export interface MapWrapper {
  /** Takes up the map's `shape`, and its `standIn`, which is another after a device loss. */
  follow(): void;
}

/** What stands behind one texture of an engine that cannot be told to ask for its GPU texture, as three.js can. */
export class FileMap implements PooledMap<FileMap> {
  readonly holders = new Set<MapHolder<FileMap>>();
  standIn!: StandIn;
  wrapper: MapWrapper | undefined;
  shape: TextureShape | undefined;
  needsShaderFlip = false;
  /** Undefined until a scan has found it, and false for good once one has found it where the estimator cannot follow. */
  isEstimated: boolean | undefined;

  constructor(
    readonly file: MapFile,
    public upload: Upload,
    public isSingleLevel = false,
  ) {}
}
