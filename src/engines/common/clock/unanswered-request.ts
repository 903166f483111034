/** An app that has been asked for a frame, and draws none for this long, is not going to. */
const PATIENCE_MS = 5000;

/** Notices that an app has stopped drawing. It counts animation frames, since a hidden tab or a slow GPU holds up any app. */
export class UnansweredRequest {
  private request: { timer?: ReturnType<typeof setTimeout> } | undefined;

  /** @param nudge Called if the app has no loop, and `giveUp` if that does not help. */
  constructor(
    private readonly nudge: () => void,
    private readonly giveUp: () => void,
  ) {}

  async begin(): Promise<void> {
    if (this.request) return;
    const request: { timer?: ReturnType<typeof setTimeout> } = {};
    this.request = request;
    if (!(await this.staysUnanswered(request))) return;
    request.timer = setTimeout(async () => (await this.staysUnanswered(request)) && this.giveUp(), PATIENCE_MS);
    this.nudge();
  }

  end(): void {
    clearTimeout(this.request?.timer);
    this.request = undefined;
  }

  private async staysUnanswered(request: object): Promise<boolean> {
    for (let frame = 0; frame < 2 && this.request === request; frame++) await new Promise(requestAnimationFrame);
    return this.request === request;
  }
}
