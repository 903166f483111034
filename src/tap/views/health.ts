/** Frames without feedback after its first fault. Each further fault doubles that. */
const FIRST_PAUSE_FRAMES = 300;

/** Whether feedback is to be trusted. A fault may be the app's own and pass, so it is tried again, ever more seldom. */
export class Health {
  private state: { phase: 'sound' } | { phase: 'paused'; framesLeft: number } = { phase: 'sound' };
  private faults = 0;

  get isSound(): boolean {
    return this.state.phase === 'sound';
  }

  /** Returns whether that is the first. */
  fail(): boolean {
    if (!this.isSound) return false;
    this.state = { phase: 'paused', framesLeft: FIRST_PAUSE_FRAMES * 2 ** this.faults };
    return ++this.faults === 1;
  }

  tick(): void {
    if (this.state.phase === 'paused' && --this.state.framesLeft === 0) this.state = { phase: 'sound' };
  }
}
