import type { LevelData, TextureShape, TextureSource } from '../sources/source.ts';
import { TextureState } from '../texture-state.ts';

/** A call to a source: `open` while the texture has no shape, else `load` from `first`. */
export interface Request {
  first: number;
  controller: AbortController;
  startedAt: number;
  outcome?: { value: TextureShape | LevelData[] } | { error: unknown };
}

/** Loaded levels that wait for room on the GPU, from `first` up to the finest resident one. */
export interface StagedLevels {
  first: number;
  levels: LevelData[];
}

/** A GPU texture whose finest level is `level`. */
export interface Allocation {
  readonly level: number;
  readonly bytes: number;
  /** WebGPU tells of a failed allocation only later. */
  state: 'pending' | 'valid' | 'failed';
}

/** A new allocation on its way to replacing the current one. */
export interface Resize {
  allocation: Allocation;
  /** How far the upload has come: the level being written, and the next row of blocks in it. */
  level: number;
  row: number;
}

/** Everything about one texture: its place in the loop, its source, and the work under way for it. */
export class TextureRecord extends TextureState {
  shape: TextureShape | undefined;
  /** Set while the texture has failed. */
  error: string | undefined;
  failures = 0;
  /** Host time at which a blocked texture is tried again. */
  retryAt = 0;
  /** The file has changed; the resident levels stay on screen until the new version is open. */
  outdated = false;

  /** When the source was last asked. A guess may ask once per frame, so that it cannot outrun feedback. */
  requestedFrame = 0;
  request: Request | undefined;
  staged: StagedLevels | undefined;
  allocation: Allocation | undefined;
  resize: Resize | undefined;

  constructor(
    id: number,
    name: string,
    readonly source: TextureSource,
  ) {
    super(id, name);
  }

  get needsOpening(): boolean {
    return !this.isOpen || this.outdated;
  }

  /** Whether it should have levels that it has not. */
  get lacksTail(): boolean {
    return !this.blocked && (!this.isOpen || this.resident > this.floor);
  }
}
