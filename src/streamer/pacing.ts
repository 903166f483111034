import type { Backend } from '../backends/backend.ts';
import type { Loop } from '../policy/loop.ts';
import type { StreamedTexture, TextureHandle } from './handles.ts';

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

  /** Whether it shows all that it was last granted, or has failed. */
  shows(texture: StreamedTexture): boolean {
    const { blocked, needsOpening, shown, granted } = (texture as TextureHandle).record;
    return blocked || (!needsOpening && shown <= granted && !this.loop.agenda.isPlanPutOff);
  }

  /** The same, once it has been asked for whole. */
  showsWhole(texture: StreamedTexture): boolean {
    const { blocked, wanted, finestAllowed } = (texture as TextureHandle).record;
    return this.shows(texture) && (blocked || wanted <= finestAllowed);
  }

  /** The same, once that view's feedback has said what it needs, or cannot. */
  showsAsSeen(texture: StreamedTexture, viewId: string): boolean {
    const view = this.loop.views.find(viewId);
    const { id, blocked, tiles, callsForTiles } = (texture as TextureHandle).record;
    if ((tiles ?? (callsForTiles ? this.loop.tiles : undefined))?.isBusy) return false;
    const isKnown = view && (!view.expectsFeedback || (view.sightings.knows(id) && view.schedule.hasLooked(1, true)));
    return this.shows(texture) && (blocked || isKnown === true);
  }

  /** Whether the budget keeps a wanted level from it. */
  isCutShort({ wantedLevel, grantedLevel }: StreamedTexture): boolean {
    const { budget, agenda } = this.loop;
    return grantedLevel > wantedLevel && budget.isShort && !agenda.isPlanPutOff;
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
