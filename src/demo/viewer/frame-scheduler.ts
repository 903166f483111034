import type { Statistics } from 'mipstream';
import { finishWork, nextTask } from '../render/waiting.ts';
import type { FrameKind, SceneViewer } from './scene-viewer.ts';

const SETTLE_STEP_SECONDS = 1 / 60;
/** While a readback is late: the longest step that counts in full towards giving it up. */
const OVERDUE_STEP_SECONDS = 1 / 15;
/** Long enough for the streamer to stop loading ahead of a camera that was in motion. */
const MOTION_END_SECONDS = 1;
/** How long after the GPU has finished a readback is still waited for. One that is later has stalled. */
const READBACK_PATIENCE_MS = 250;
/** The GPU may be this many frames behind. One that takes longer than `SLOW_FRAME_MS` gets one at a time. */
const MAX_FRAMES_IN_FLIGHT = 2;
const SLOW_FRAME_MS = 100;

const reallocationsIn = ({ reallocations }: Statistics): number => reallocations.grown + reallocations.shrunk;

/** Decides when the viewer draws: in real time, or on a script's `step` and `settle`. */
export class FrameScheduler {
  /** Called before each frame with its time step. Cameras move here. */
  beforeFrame: (seconds: number) => void = () => {};
  /** From submitting the last frame to the GPU finishing it. */
  frameMs = 0;
  private script: Promise<unknown> = Promise.resolve();
  private scriptsWaiting = 0;
  private framesInFlight = 0;
  private lastFrameAt = performance.now();

  constructor(private readonly viewer: SceneViewer) {
    const tick = (): void => {
      requestAnimationFrame(tick);
      if (this.scriptsWaiting === 0) this.tick();
    };
    requestAnimationFrame(tick);
  }

  /** Resolves after the first frame in which every tail is resident or has failed. */
  async loadTails(): Promise<void> {
    const { viewer } = this;
    const { streamer } = viewer;
    if (!streamer) return;
    const drawFrame = (): Promise<void> =>
      this.exclusively(async () => {
        await this.prepare();
        await this.withDemandHeld(() => this.draw(0, 'always'));
      });
    if (streamer.statistics().texturesWithoutTail > 0) await drawFrame();
    let drawnAt = performance.now();
    // A newer scene takes over, and this one is done with.
    while (viewer.streamer === streamer) {
      const { textures, texturesWithoutTail } = streamer.statistics();
      if (texturesWithoutTail === 0) break;
      viewer.events.progress(
        `Loading textures: ${textures - texturesWithoutTail} of ${textures}`,
        1 - texturesWithoutTail / textures,
      );
      // A manual clock draws nothing by itself, yet the picture should fill in.
      if (viewer.settings.manual && performance.now() - drawnAt > 500 + 8 * this.frameMs) {
        await drawFrame();
        drawnAt = performance.now();
      }
      this.withDemandHeld(() => viewer.pump());
      await nextTask();
    }
    viewer.events.progress('', undefined);
    await drawFrame();
  }

  step(seconds: number): Promise<void> {
    if (!(seconds >= 0 && seconds < Number.POSITIVE_INFINITY)) {
      return Promise.reject(new Error(`step() takes a time in seconds, not ${seconds}`));
    }
    return this.exclusively(async () => {
      this.advance(seconds);
      await this.prepare();
      await this.draw(seconds, 'always');
    });
  }

  /**
   * Fades finish at once and animations stand still, so that it takes few frames, barely moves the streamer's timers,
   * and ends in the same pose in every mode. Only the last of them draws the picture.
   */
  settle(): Promise<void> {
    return this.exclusively(async () => {
      const { viewer } = this;
      for (const { streamer } of viewer.panes) {
        streamer.retryFailed();
        streamer.refreshFeedback();
      }
      try {
        do {
          for (let isSettled = false; !isSettled; ) isSettled = await this.settleOnce();
          await this.prepare();
          await this.draw(0, 'always');
        } while (viewer.recovery || !viewer.isSettled);
      } finally {
        for (const pane of viewer.panes) pane.applySettings();
      }
    });
  }

  /** One look, and the loads that follow from it. Returns whether that changed nothing. */
  private async settleOnce(): Promise<boolean> {
    const { viewer } = this;
    await this.prepare();
    const wasMoving = this.total(({ cameraMotion }) => Number(cameraMotion !== 'none')) > 0;
    const isOverdue = this.total(({ readbackInFlight }) => Number(readbackInFlight)) > 0;
    for (const { streamer } of viewer.panes) {
      streamer.configure({ fadeRate: 0 });
      if (!isOverdue) streamer.refreshFeedback();
    }
    const seconds = isOverdue && viewer.settings.readbackDelay === 0 ? OVERDUE_STEP_SECONDS : SETTLE_STEP_SECONDS;
    await this.draw(wasMoving ? MOTION_END_SECONDS : seconds, 'feedback only');
    const before = this.total(reallocationsIn);
    await this.finishTransfers();
    return viewer.isSettled && !viewer.recovery && this.total(reallocationsIn) === before;
  }

  /** On a manual clock, updates made by `action` ask for no finer level, so that a script starts from the tails. */
  private withDemandHeld<Result>(action: () => Result): Result {
    const { streamer, settings } = this.viewer;
    if (!settings.manual) return action();
    streamer?.configure({ frozen: true });
    try {
      return action();
    } finally {
      streamer?.configure({ frozen: settings.freeze });
    }
  }

  private async finishTransfers(): Promise<void> {
    const { viewer } = this;
    // A delayed readback comes with later frames, not with time.
    const deadline = performance.now() + (viewer.settings.readbackDelay > 0 ? 0 : READBACK_PATIENCE_MS);
    while (!viewer.recovery) {
      viewer.pump();
      const isPatient = performance.now() < deadline;
      if (
        this.total(
          ({ requests, temporaryTextures, texturesMeasuring, readbackInFlight }) =>
            requests.loading + temporaryTextures + texturesMeasuring + Number(isPatient && readbackInFlight),
        ) === 0
      )
        return;
      await nextTask();
    }
  }

  private total(figure: (stats: Statistics) => number): number {
    return this.viewer.panes.reduce((sum, { streamer }) => sum + figure(streamer.statistics()), 0);
  }

  private tick(): void {
    const { viewer } = this;
    if (viewer.recovery) return;
    if (this.framesInFlight >= (this.frameMs > SLOW_FRAME_MS ? 1 : MAX_FRAMES_IN_FLIGHT)) {
      if (!viewer.settings.manual) viewer.pump();
    } else if (!viewer.settings.manual) {
      const seconds = (performance.now() - this.lastFrameAt) / 1000;
      this.advance(seconds);
      void this.draw(seconds, 'if changed');
    } else if (viewer.needsFrame) void this.draw(0, 'always');
  }

  private advance(seconds: number): void {
    this.beforeFrame(seconds);
    const { viewer } = this;
    if (viewer.pane?.posed.advance(seconds)) viewer.needsFrame = true;
  }

  /** A script's frames are the same however long pipelines take to compile. */
  private async prepare(): Promise<void> {
    await this.viewer.recovery;
    await this.viewer.compile();
  }

  private async draw(seconds: number, kind: FrameKind): Promise<void> {
    const start = performance.now();
    this.lastFrameAt = start;
    if (!this.viewer.frame(seconds, kind)) return;
    this.framesInFlight++;
    // It may reject when the device is lost, which the viewer deals with.
    await finishWork(this.viewer.gpu.device).catch(() => {});
    this.framesInFlight--;
    this.frameMs = performance.now() - start;
  }

  /** Scripts run one after the other, and real time waits for them. */
  private exclusively(action: () => Promise<void>): Promise<void> {
    this.scriptsWaiting++;
    const result = this.script.then(action).finally(() => {
      this.scriptsWaiting--;
      this.lastFrameAt = performance.now();
    });
    this.script = result.catch(() => {});
    return result;
  }
}
