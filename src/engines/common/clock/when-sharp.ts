// Loaded only by an app that takes pictures.
import type { StreamedTexture } from 'mipstream';
import type { Shot } from '../../../tap/views/kept-reads.ts';
import type { Session } from '../lifecycle/session.ts';

const STEP_MS = 8;
/** A sharper cut-out has other holes, with other things behind them, so one sharp picture is not enough. */
const SHARP_TAKES = 2;

/** The shots of one streamer take turns, since the draws of each are told by when they are made. */
const lastShots = new WeakMap<Session, Promise<unknown>>();

class Takes implements Shot {
  isTaking = false;
  /** Of the last take. */
  textures = new Set<StreamedTexture>();
  outcome: 'nothing drawn' | 'sharp' | 'blurred' = 'nothing drawn';

  saw(textures: readonly StreamedTexture[], areSharp: boolean): void {
    for (const texture of textures) this.textures.add(texture);
    if (this.outcome !== 'blurred') this.outcome = areSharp ? 'sharp' : 'blurred';
  }

  async take<Result>(run: () => Result | Promise<Result>): Promise<Result> {
    Object.assign(this, { isTaking: true, textures: new Set(), outcome: 'nothing drawn' });
    try {
      return await run();
    } finally {
      this.isTaking = false;
    }
  }
}

/** Runs frames of streaming, at least one, until the condition holds or the streamer has stopped. */
export async function streamUntil(session: Session, isDone: () => boolean): Promise<void> {
  do {
    await new Promise((resolve) => setTimeout(resolve, STEP_MS));
    if (session.isOver || session.pool.isSuspended) return;
    session.runFrame();
  } while (!isDone());
}

/** Runs `take` until all that it draws is as sharp as the budget allows, and resolves to its last result. */
export function whenSharp<Result>(
  session: Session,
  take: () => Result | Promise<Result>,
  timeoutSeconds = Number.POSITIVE_INFINITY,
): Promise<Result> {
  const deadline = performance.now() + 1000 * timeoutSeconds;
  const shot = Promise.resolve(lastShots.get(session)).then(() => shoot(session, take, deadline));
  lastShots.set(session, shot.then(forget, forget));
  return shot;
}

const forget = (): void => {};

async function shoot<Result>(session: Session, run: () => Result | Promise<Result>, deadline: number): Promise<Result> {
  const { watcher, streamer } = session;
  const { pacing } = streamer;
  const takes = new Takes();
  const isLate = (): boolean => performance.now() > deadline;
  const stillThere = (): StreamedTexture[] => streamer.textures.filter((texture) => takes.textures.has(texture));
  watcher.kept.shot = takes;
  try {
    for (let sharpTakes = 0, hasWaited = false; ; ) {
      const result = await takes.take(run);
      if (session.isOver || session.pool.isSuspended) return result;
      if (takes.outcome === 'nothing drawn') {
        // It only reads what the app's own frames draw.
        if (hasWaited) return result;
        await streamer.whenLoaded({ timeoutSeconds: Math.max(deadline - performance.now(), 0) / 1000 });
        hasWaited = true;
        continue;
      }
      sharpTakes = takes.outcome === 'sharp' ? sharpTakes + 1 : 0;
      if (sharpTakes === SHARP_TAKES || isLate()) {
        const short = stillThere().find((texture) => pacing.isCutShort(texture));
        if (sharpTakes === 0) watcher.warn('A picture was taken before it was sharp, since its time ran out.');
        else if (short) watcher.warn(`A picture has ${short.name} blurred, since the budget is too small for it.`);
        return result;
      }
      // Feedback that waits for the next take is not late.
      for (const view of watcher.views.live) view.preparing ||= view.shot === takes;
      await streamUntil(
        session,
        () => isLate() || (!pacing.isWaitingForGpu && stillThere().every((texture) => pacing.shows(texture))),
      );
    }
  } finally {
    watcher.kept.shot = undefined;
    watcher.views.dropThoseOf(takes);
    if (!session.isOver) streamer.sceneChanged();
  }
}
