/** With no frame for this long, the app has no loop that would move loads along. */
export const IDLE_MS = 100;

/**
 * Who begins the next frame of streaming:
 * - `render`: the first render of a script that has not updated;
 * - `update`: nobody, since an update has begun one, and its render is still to come;
 * - `app`: only `update`, since the app passes the seconds.
 */
type Starter = 'render' | 'update' | 'app';

/** What the script that is running has done. `updated` lists what its updates have named. */
type Run = { phase: 'none' } | { phase: 'rendered' } | { phase: 'updated'; named: Set<object> };

/** Decides which of an app's calls begin a frame of streaming, and keeps the real time between them. */
export class FrameClock {
  private starter: Starter = 'render';
  private run: Run = { phase: 'none' };
  private readAt = performance.now();
  private idleReadAt = performance.now();
  private frameAt = Number.NEGATIVE_INFINITY;

  /** @param onRunEnd Called when a script that updated or rendered has ended. */
  constructor(private readonly onRunEnd: () => void) {}

  /** If not, time passes only as the app says. */
  get isReal(): boolean {
    return this.starter !== 'app';
  }

  get isAppIdle(): boolean {
    return performance.now() - this.frameAt > IDLE_MS;
  }

  /** Since the last call of `takeSeconds`. */
  get pendingMs(): number {
    return performance.now() - this.readAt;
  }

  /**
   * Returns whether the update begins a frame. One for each of several cameras is one frame.
   * @param named Stands for its scene and its camera.
   */
  updated(named: object, hasSeconds: boolean): boolean {
    const { run } = this;
    this.starter = hasSeconds ? 'app' : 'update';
    const begins = run.phase !== 'updated' || run.named.has(named);
    if (begins) this.beginFrame(new Set([named]));
    else run.named.add(named);
    return begins;
  }

  /** Returns whether the render begins a frame. */
  rendered(): boolean {
    const begins = this.starter === 'render' && this.run.phase === 'none';
    if (begins) this.beginFrame(new Set());
    else if (this.run.phase === 'none') this.enter({ phase: 'rendered' });
    if (this.starter === 'update') this.starter = 'render';
    return begins;
  }

  /** The last update is no longer the next render's frame: it came in the middle of a render, or others have followed. */
  forgetUpdate(): void {
    this.starter = 'render';
  }

  /** The real time since the last call. */
  takeSeconds(): number {
    const before = this.readAt;
    this.readAt = performance.now();
    return (this.readAt - before) / 1000;
  }

  /** The real time since the last call, or since the app's last frame. */
  takeIdleSeconds(): number {
    const before = Math.max(this.idleReadAt, this.frameAt);
    this.idleReadAt = performance.now();
    return (this.idleReadAt - before) / 1000;
  }

  private beginFrame(named: Set<object>): void {
    this.frameAt = performance.now();
    this.enter({ phase: 'updated', named });
  }

  private enter(run: Run): void {
    if (this.run.phase === 'none') queueMicrotask(this.endRun);
    this.run = run;
  }

  private readonly endRun = (): void => {
    this.run = { phase: 'none' };
    this.onRunEnd();
  };
}
