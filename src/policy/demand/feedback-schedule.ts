import { JITTER_CYCLE, REPORT_ALL, REPORT_NONE, REPORT_SAMPLE, type Readback } from '../../model/feedback-format.ts';

/** Feedback older than this many frames is stale. Readbacks normally take two to four. */
const MAX_AGE_FRAMES = 16;
/** The least frames between two exact reduces while levels are still changing. */
const BUSY_EXACT_INTERVAL = 8;

/** Decides when a sample is enough and when to reduce every pixel, and knows how current the answer is. */
export class FeedbackSchedule {
  /** Counts the host's frames. An update that only pumps loads (no time, motion or drawing) is not one. */
  frame = 1;
  /** The last frame in which the picture changed in a way that feedback must see. */
  private changedFrame = 1;
  private movedFrame = 1;
  private requestedFrame = 1;
  private sentFrame = 0;
  private sentExactFrame = 0;
  private answeredFrame = 0;
  private answeredExactFrame = 0;
  private drewThisFrame = false;

  /** Frames since the one that the newest readback saw. */
  get age(): number {
    return this.frame - this.answeredFrame;
  }

  get isFresh(): boolean {
    return this.age <= MAX_AGE_FRAMES;
  }

  /** Whether the answer in hand is exact for the picture as it is now. */
  get isCovered(): boolean {
    return this.answeredExactFrame >= this.changedFrame;
  }

  /** Whether the camera is where the last exact reduce saw it. */
  get isAtRest(): boolean {
    return this.sentExactFrame >= this.movedFrame;
  }

  beginUpdate(timePassed: boolean, moved: boolean): void {
    // A host that draws on demand may rest for any time, and its feedback is none the older.
    if (moved || this.drewThisFrame || (timePassed && !this.isCovered)) this.frame++;
    this.drewThisFrame = false;
    if (moved) this.movedFrame = this.changedFrame = this.frame;
  }

  /** The first frame that will be drawn from now on. */
  get nextFrame(): number {
    return this.frame + Number(this.drewThisFrame);
  }

  /** Something other than the camera has changed what is sampled. */
  invalidate(): void {
    this.changedFrame = this.nextFrame;
  }

  /** Makes the next frame's reduce exact, even if the camera is moving. */
  requestExact(): void {
    this.requestedFrame = this.changedFrame = this.nextFrame;
  }

  /** What this frame should report. */
  choose(busy: boolean): number {
    if (this.sentExactFrame < this.requestedFrame) return REPORT_ALL;
    if (this.movedFrame === this.frame) return REPORT_SAMPLE;
    if (!this.isAtRest) return REPORT_ALL;
    // Only an exact reduce notices that an object has left the view of a resting camera.
    const outdated = this.sentExactFrame < this.changedFrame;
    const interval = outdated ? (busy ? BUSY_EXACT_INTERVAL : 1) : JITTER_CYCLE;
    return this.frame - this.sentExactFrame >= interval ? REPORT_ALL : REPORT_SAMPLE;
  }

  /** The host has drawn this frame, and `report` was read from it. */
  drew(report: number): void {
    this.drewThisFrame = true;
    if (report !== REPORT_NONE) this.sentFrame = this.frame;
    if (report === REPORT_ALL) this.sentExactFrame = this.frame;
  }

  /** Whether feedback has looked at the scene in `frame` or since, or would see nothing new if it did. */
  hasAnswered(frame: number): boolean {
    return this.answeredFrame >= frame || this.isCovered;
  }

  /** Whether a readback is on its way. */
  get isWaiting(): boolean {
    return this.answeredFrame < this.sentFrame;
  }

  /** The readbacks under way will never come. That makes the feedback neither stale nor awaited. */
  dropUnanswered(): void {
    this.answeredFrame = this.sentFrame = this.frame;
    this.drewThisFrame = true;
  }

  answered(readback: Readback): void {
    this.answeredFrame = readback.frame;
    if (readback.exact) this.answeredExactFrame = readback.frame;
  }
}
