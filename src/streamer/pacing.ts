import type { Backend } from '../backends/backend.ts';
import type { Loop } from '../policy/loop.ts';

/** @internal What an adapter needs to know of a streamer, in order to run frames for an app that runs none. */
export class Pacing {
  /** Called when another update may have something to do: data has arrived, say. */
  onNews: (() => void) | undefined;

  constructor(
    private readonly loop: Loop,
    private readonly backend: () => Backend,
  ) {}

  /** As of the last update. An adapter's own `isSettled` also looks at the scene. */
  get isSettled(): boolean {
    return this.loop.isSettled;
  }

  /** Whether a call of `whenLoaded` is waiting. */
  get hasWaiters(): boolean {
    return !this.loop.waiters.isEmpty;
  }

  /** While it is, another frame would only lengthen the GPU's queue. */
  get isWaitingForGpu(): boolean {
    return this.loop.isWaitingForGpu;
  }

  /** Counts time against the limits of the waits, although the app's clock stands still. */
  skipWaits(seconds: number): void {
    this.loop.waiters.skip(seconds);
  }

  /** The share of a sweep that the view is to draw in this frame. Unlike `feedbackSlice`, it changes nothing. */
  plannedSlice(viewId: string): Readonly<{ from: number; to: number; exact: boolean }> | undefined {
    return this.loop.views.find(viewId)?.schedule.slice;
  }

  /** Resolves when the GPU has answered for the textures that are being allocated or filled, if there are any. */
  nextAnswer(): Promise<unknown> | undefined {
    return this.loop.resizer.underWay.size > 0 ? this.backend().whenAllocated() : undefined;
  }
}
