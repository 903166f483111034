import type { MeshInstances } from 'mipstream';

/** Between two scans of a scene in which nothing moves. With a sweep and a readback, it stays under half a second. */
const SCAN_SECONDS = 0.2;
/** While something moves. Feedback takes its samples no more often. */
const BUSY_SCAN_SECONDS = 0.1;

/** Tells the estimator of one scene's meshes, and notices when anything in the scene has moved or changed. */
export interface SceneTracker {
  readonly instances: MeshInstances;
  /** Rises with each scan that finds a change. */
  readonly version: number;
  /** Some instances have moved that the estimator has not been told of. */
  readonly isBehind: boolean;
  /** Whether a scan would notice any change. Undefined where the engine says that of each draw. */
  readonly isPredictable?: boolean;
  /** Brings the scene's transforms up to date, as a render would. */
  place(): void;
  /** Returns whether anything has changed since the last scan. */
  scan(): boolean;
  /** The same answer, with nothing noted. */
  hasChanged(): boolean;
  dispose(): void;
}

export interface ScansHost<Scene> {
  track(scene: Scene): SceneTracker;
  changed(): void;
  failed(error: unknown): void;
}

interface Entry {
  readonly tracker: SceneTracker;
  /** `drawn` since the last scan, or `unreadable` if that threw. */
  state: 'scanned' | 'drawn' | 'unreadable';
  /** The last scan found a change, which is taken to go on until the next. */
  isBusy: boolean;
  /** Until the next scan. */
  secondsLeft: number;
}

/** Decides when to scan each of the scenes that are being drawn. */
export class Scans<Scene extends object> {
  private readonly entries = new Map<Scene, Entry>();

  constructor(private readonly host: ScansHost<Scene>) {}

  get scenes(): Scene[] {
    return [...this.entries.keys()];
  }

  get trackers(): SceneTracker[] {
    return Array.from(this.entries.values(), ({ tracker }) => tracker);
  }

  get isBehind(): boolean {
    for (const { tracker, state } of this.entries.values()) if (tracker.isBehind && state !== 'unreadable') return true;
    return false;
  }

  trackerOf(scene: object): SceneTracker | undefined {
    return this.entries.get(scene as Scene)?.tracker;
  }

  isUnreadable(scene: Scene): boolean {
    return this.entries.get(scene)?.state === 'unreadable';
  }

  /** Whether there is a change that no scan has found yet. */
  haveChanged(): boolean {
    return [...this.entries.values()].some(({ tracker, state }) => {
      try {
        tracker.place();
        return state !== 'unreadable' && tracker.hasChanged();
      } catch {
        // The next scan will fail too, and say so.
        return state !== 'unreadable';
      }
    });
  }

  /** @param isUrgent Scans it in the next frame. */
  drawn(scene: Scene, isUrgent: boolean): void {
    const entry = this.entryOf(scene);
    if (entry.state === 'scanned') entry.state = 'drawn';
    if (isUrgent) entry.secondsLeft = 0;
  }

  /**
   * Scans the scenes that have been drawn: more often while they change. Not during a render,
   * for which an app may have hidden things.
   */
  advance(seconds: number): void {
    for (const entry of this.entries.values()) {
      entry.secondsLeft -= seconds;
      if (entry.state !== 'scanned' && entry.secondsLeft <= 0) this.scan(entry, false);
      else if (entry.state === 'drawn' && entry.isBusy) this.host.changed();
    }
  }

  /** Finds the changes that no render has shown yet. Default: in every scene. */
  scanNow(scenes: readonly Scene[] = this.scenes): void {
    for (const scene of scenes) this.scan(this.entryOf(scene), true);
  }

  forget(scene: Scene): void {
    this.entries.get(scene)?.tracker.dispose();
    this.entries.delete(scene);
  }

  private entryOf(scene: Scene): Entry {
    const entry = this.entries.get(scene) ?? {
      tracker: this.host.track(scene),
      state: 'drawn',
      isBusy: false,
      secondsLeft: 0,
    };
    this.entries.set(scene, entry);
    return entry;
  }

  private scan(entry: Entry, places: boolean): void {
    const { tracker } = entry;
    entry.secondsLeft = SCAN_SECONDS;
    try {
      if (places) tracker.place();
      entry.isBusy = tracker.scan();
      entry.state = 'scanned';
      if (entry.isBusy) entry.secondsLeft = BUSY_SCAN_SECONDS;
      if (tracker.isBehind) entry.secondsLeft = 0;
      if (entry.isBusy) this.host.changed();
    } catch (error) {
      entry.state = 'unreadable';
      this.host.failed(error);
    }
  }
}
