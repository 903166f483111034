/** How often time is let pass while something waits: for fades, retries and time limits. No load waits for it. */
export const TIME_STEP_MS = 30;

export interface WaitsHost {
  /** The app's own frames are moving loads along, and `check` is called after each. */
  hasFrames?(): boolean;
  /**
   * Moves loads along.
   * @returns A promise if there is more to do once it resolves, with no news from the streamer.
   */
  step(cause: 'news' | 'time'): Promise<unknown> | undefined;
  fault(error: unknown): void;
}

interface Wait {
  isDone(): boolean;
  resolve(): void;
}

type Timer = ReturnType<typeof setInterval>;
/** `woken` has a step queued. */
type State = { phase: 'idle' } | { phase: 'waiting' | 'woken'; timer: Timer } | { phase: 'ended' };

/** Unlike a timer, a message is not held back in a hidden tab. */
function inNextTask(run: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    run();
  };
  port2.postMessage(undefined);
}

/** Stands in for the app's loop, while something waits for a load. It steps when there is news. */
export class Waits {
  private state: State = { phase: 'idle' };
  private readonly waits = new Set<Wait>();

  constructor(
    private readonly host: WaitsHost,
    private readonly defer = inNextTask,
  ) {}

  /** Resolves when the condition holds after a step, or at the end. */
  until(isDone: () => boolean): Promise<void> {
    if (this.state.phase === 'ended') return Promise.resolve();
    if (this.state.phase === 'idle')
      this.state = { phase: 'waiting', timer: setInterval(() => this.step('time'), TIME_STEP_MS) };
    this.wake();
    return new Promise((resolve) => this.waits.add({ isDone, resolve }));
  }

  /** Steps until the promise has settled. */
  during<Result>(promise: Promise<Result>): Promise<Result> {
    let hasSettled = false;
    void this.until(() => hasSettled);
    return promise.finally(() => {
      hasSettled = true;
      this.check();
    });
  }

  /** Says that there is news: data has arrived, say. */
  readonly wake = (): void => {
    if (this.state.phase !== 'waiting') return;
    this.state = { ...this.state, phase: 'woken' };
    this.defer(() => {
      if (this.state.phase !== 'woken') return;
      this.state = { ...this.state, phase: 'waiting' };
      this.step('news');
    });
  };

  /** Ends the waits whose conditions hold. Call it after each of the app's own frames. */
  check(): void {
    for (const wait of this.waits) {
      if (!wait.isDone()) continue;
      this.waits.delete(wait);
      wait.resolve();
    }
    if (this.waits.size === 0 && 'timer' in this.state) this.stop('idle');
  }

  end(): void {
    this.stop('ended');
    for (const { resolve } of this.waits) resolve();
    this.waits.clear();
  }

  private step(cause: 'news' | 'time'): void {
    if (this.host.hasFrames?.()) return;
    try {
      this.host.step(cause)?.then(this.wake, this.wake);
    } catch (error) {
      this.host.fault(error);
    }
    this.check();
  }

  private stop(phase: 'idle' | 'ended'): void {
    if ('timer' in this.state) clearInterval(this.state.timer);
    this.state = { phase };
  }
}
