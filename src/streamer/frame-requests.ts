/** Tells a host that draws on demand when to draw again: at most once between two updates. */
export class FrameRequests {
  private timer: ReturnType<typeof setTimeout> | undefined;
  private isAsked = false;

  constructor(
    private readonly needsFrame: () => boolean,
    private listener: (() => void) | undefined,
  ) {}

  /** Looks again in a task of its own, so that the host has finished its frame, and may draw straight from the call. */
  check(): void {
    if (!this.listener || this.timer !== undefined) return;
    this.timer = setTimeout(() => {
      const isNeeded = !this.isAsked && this.needsFrame();
      this.timer = undefined;
      this.isAsked ||= isNeeded;
      if (isNeeded) this.listener?.();
    });
  }

  updated(): void {
    this.isAsked = false;
    this.check();
  }

  end(): void {
    this.listener = undefined;
    clearTimeout(this.timer);
  }
}
