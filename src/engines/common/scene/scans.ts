import type { SceneKnowledge } from '../../../tap/views/watcher.ts';
import type { SceneTracker } from './scene-tracker.ts';

/** Between two scans of a scene in which nothing moves. With a sweep and a readback, it stays under half a second. */
const SCAN_SECONDS = 0.2;
/** While something moves. Feedback takes its samples no more often. */
const BUSY_SCAN_SECONDS = 0.1;

export interface ScansHost {
  track(scene: object): SceneTracker;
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
export class Scans {
  private readonly entries = new Map<object, Entry>();

  constructor(private readonly host: ScansHost) {}

  get scenes(): object[] {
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
    return this.entries.get(scene)?.tracker;
  }

  knowledgeOf(scene: object): SceneKnowledge {
    const entry = this.entries.get(scene);
    if (entry?.state === 'unreadable') return 'unreadable';
    return entry?.tracker.isPredictable ? 'predictable' : 'unpredictable';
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
  drawn(scene: object, isUrgent: boolean): void {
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
  scanNow(scenes: readonly object[] = this.scenes): void {
    for (const scene of scenes) this.scan(this.entryOf(scene), true);
  }

  forget(scene: object): void {
    this.entries.get(scene)?.tracker.dispose();
    this.entries.delete(scene);
  }

  private entryOf(scene: object): Entry {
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
