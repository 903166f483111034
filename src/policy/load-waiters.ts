import type { TextureRecord } from '../model/texture-record.ts';
import { checkValue, numberFrom } from '../model/validate.ts';

export interface LoadOptions {
  /** On the host's clock. Default: no limit. */
  timeoutSeconds?: number;
  /** Called in each update with a fraction that never falls, and reaches 1 unless time runs out. */
  onProgress?: (fraction: number) => void;
}

export interface LoadResult {
  /** False if time ran out, or the streamer was destroyed. */
  complete: boolean;
  /** Whether some wanted levels did not fit. */
  overBudget: boolean;
}

interface Waiter {
  /** Whether feedback has looked since the wait began, and then whether it has since all that it asked for was shown. */
  demandIsKnown(): boolean;
  isSecondLook: boolean;
  deadline: number;
  progress: number;
  onProgress: LoadOptions['onProgress'];
  resolve(result: LoadResult): void;
}

/** Promises that resolve when all that can fit has loaded, and has faded in. */
export class LoadWaiters {
  private readonly waiters = new Set<Waiter>();

  /** @param awaitLook Gives a test of whether feedback has looked since that call. */
  constructor(private readonly awaitLook: () => () => boolean) {}

  add({ timeoutSeconds = Number.POSITIVE_INFINITY, onProgress }: LoadOptions, now: number): Promise<LoadResult> {
    checkValue('timeoutSeconds', timeoutSeconds, numberFrom(0));
    const waiter = {
      demandIsKnown: this.awaitLook(),
      isSecondLook: false,
      deadline: now + timeoutSeconds,
      progress: 0,
      onProgress,
    };
    return new Promise((resolve) => this.waiters.add({ ...waiter, resolve }));
  }

  get isEmpty(): boolean {
    return this.waiters.size === 0;
  }

  /** @param takesGuesses True while no view is there whose feedback could say better. */
  update(textures: readonly TextureRecord[], now: number, takesGuesses: boolean, awaitsTiles?: boolean): void {
    const active = textures.filter((texture) => !texture.blocked);
    const sum = (level: (texture: TextureRecord) => number): number =>
      active.reduce((total, texture) => total + texture.ladder.bytes[level(texture)], 0);
    const opened = active.filter((texture) => !texture.needsOpening).length / (active.length || 1);
    const loaded = sum(({ resident, granted }) => Math.max(resident, granted)) / (sum(({ granted }) => granted) || 1);
    const isLoaded =
      !awaitsTiles &&
      active.every(
        (texture) =>
          !texture.needsOpening && texture.shown <= texture.granted && (takesGuesses || texture.claim !== 'guess'),
      );
    const overBudget = active.some(
      ({ granted, wantedWhole, claim, tiles }) =>
        (granted > wantedWhole || (tiles && tiles.granted < tiles.wanted)) && claim === 'needed',
    );

    // Each stays listed until it is resolved, since `onProgress` may throw, or destroy the streamer.
    for (const waiter of [...this.waiters]) {
      // A sharper cut-out has other holes, with other things behind them.
      if (isLoaded && !waiter.isSecondLook && waiter.demandIsKnown()) {
        waiter.demandIsKnown = this.awaitLook();
        waiter.isSecondLook = true;
      }
      const isKnown = waiter.demandIsKnown();
      const complete = isLoaded && isKnown;
      // Until feedback has spoken, the tails would look like everything.
      waiter.progress = complete ? 1 : Math.max(waiter.progress, opened * (isKnown ? 0.1 + 0.89 * loaded : 0.1));
      if (complete || now >= waiter.deadline) this.end(waiter, { complete, overBudget });
      waiter.onProgress?.(waiter.progress);
    }
  }

  /** Counts time against the limits, although the host's clock stands still. */
  skip(seconds: number): void {
    for (const waiter of this.waiters) waiter.deadline -= seconds;
  }

  /** Gives up on those whose time is up at `now`. Default: on all. */
  abandon(now = Number.POSITIVE_INFINITY): void {
    for (const waiter of this.waiters)
      if (now >= waiter.deadline) this.end(waiter, { complete: false, overBudget: false });
  }

  private end(waiter: Waiter, result: LoadResult): void {
    this.waiters.delete(waiter);
    waiter.resolve(result);
  }
}
