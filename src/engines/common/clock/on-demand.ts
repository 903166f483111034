import { IDLE_MS } from './frame-clock.ts';

export interface OnDemandHost {
  /** Whether another frame would tell the streamer something new. */
  isAhead(): boolean;
  /**
   * The app has stopped drawing, so what its last frames changed must be found now or never.
   * @param hadOwnFrame It has drawn a frame that it was not asked for, since it last rested.
   */
  rested(hadOwnFrame: boolean): void;
}

/** Before the first frame there is no picture to improve. */
type Phase = 'unstarted' | 'drawn' | 'asked' | 'ended';

/** Asks an app that draws on demand for frames: at most once between two. */
export class OnDemand {
  private phase: Phase = 'unstarted';
  private hasOwnFrame = false;
  /** `script` ends with the script that is running, so that the app has finished its frame. */
  private wait: { for: 'script' | 'rest'; timer: ReturnType<typeof setTimeout> } | undefined;

  constructor(
    private readonly requestFrame: () => void,
    private readonly host: OnDemandHost,
  ) {}

  frameBegan(): void {
    if (this.phase === 'ended') return;
    this.hasOwnFrame ||= this.phase !== 'asked';
    this.phase = 'drawn';
    if (this.wait?.for === 'rest') this.cancel();
  }

  readonly ask = (): void => {
    if (this.phase !== 'drawn') return;
    this.phase = 'asked';
    this.requestFrame();
  };

  /** Says that `isAhead` may have become true. */
  check(): void {
    if (this.phase === 'ended' || this.wait?.for === 'script') return;
    this.cancel();
    this.wait = { for: 'script', timer: setTimeout(this.afterScript) };
  }

  end(): void {
    this.phase = 'ended';
    this.cancel();
  }

  private readonly afterScript = (): void => {
    this.wait = undefined;
    if (this.host.isAhead()) this.ask();
    if (this.phase === 'drawn') this.wait ??= { for: 'rest', timer: setTimeout(this.afterRest, IDLE_MS) };
  };

  private readonly afterRest = (): void => {
    this.wait = undefined;
    this.host.rested(this.hasOwnFrame);
    this.hasOwnFrame = false;
    if (this.host.isAhead()) this.ask();
  };

  private cancel(): void {
    clearTimeout(this.wait?.timer);
    this.wait = undefined;
  }
}
