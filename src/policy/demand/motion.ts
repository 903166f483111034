/** A jump or a nudge is not motion: the camera must move in this many frames running. */
const SUSTAINED_FRAMES = 3;
/** Motion lasts through a pause of this long, such as a glance between two turns. */
const PAUSE_SECONDS = 0.75;
/** How far the memory of a direction or an estimate trails the real one. A shake leaves it where it is. */
const TRAIL_SECONDS = 0.5;
/** Of the angle to the trailing direction: 20 degrees, which a steady 40 degrees a second makes. */
const TURN_COSINE = Math.cos(Math.PI / 9);
/** In levels. Less is a shake. */
const LEAST_LEAD = 0.1;

export type CameraMotion = 'none' | 'moving' | 'turning';

function trailShare(seconds: number): number {
  return 1 - Math.exp(-seconds / TRAIL_SECONDS);
}

/** What the camera is doing, and which textures it is closing in on, for `hybrid` to load ahead of it. */
export class Motion {
  camera: CameraMotion = 'none';
  private readonly trailingDirection = new Float64Array(3);
  private movedFrames = 0;
  // Seconds since the camera last moved, turned, and closed in on a texture.
  private sinceMove = PAUSE_SECONDS;
  private sinceTurn = PAUSE_SECONDS;
  private sinceLead = PAUSE_SECONDS;
  // By texture id: its last estimate, when that came, and the estimate that trails it.
  private readonly lods: Float32Array;
  private readonly times: Float64Array;
  private readonly trails: Float32Array;

  constructor(maxTextures: number) {
    this.lods = new Float32Array(maxTextures);
    this.times = new Float64Array(maxTextures);
    this.trails = new Float32Array(maxTextures);
  }

  /** Whether new levels are being asked for all the time, which a shake does not do. */
  get isGoingSomewhere(): boolean {
    return this.camera === 'turning' || (this.camera === 'moving' && this.sinceLead < PAUSE_SECONDS);
  }

  /** @param forward A unit vector. */
  followCamera(forward: Float64Array, moved: boolean, seconds: number): void {
    const trail = this.trailingDirection;
    if (seconds === 0 || (!moved && this.movedFrames === 0 && this.camera === 'none')) return;
    this.movedFrames = moved ? this.movedFrames + 1 : 0;
    if (this.movedFrames === 1 && this.camera === 'none') trail.set(forward);
    let dot = 0;
    let squares = 0;
    for (let axis = 0; axis < 3; axis++) {
      trail[axis] += trailShare(seconds) * (forward[axis] - trail[axis]);
      dot += trail[axis] * forward[axis];
      squares += trail[axis] ** 2;
    }
    const isSustained = this.movedFrames >= SUSTAINED_FRAMES;
    this.sinceMove = isSustained ? 0 : this.sinceMove + seconds;
    this.sinceTurn = isSustained && dot < TURN_COSINE * Math.sqrt(squares) ? 0 : this.sinceTurn + seconds;
    this.sinceLead += seconds;
    this.camera = this.sinceTurn < PAUSE_SECONDS ? 'turning' : this.sinceMove < PAUSE_SECONDS ? 'moving' : 'none';
  }

  /** After a cut, what the camera did says nothing. */
  reset(): void {
    this.camera = 'none';
    this.movedFrames = 0;
    this.sinceMove = this.sinceTurn = this.sinceLead = PAUSE_SECONDS;
  }

  /**
   * Takes a texture's estimate, which must not have changed since the last call.
   * @returns How far it has fallen lately, and so will soon again: from 0 to 1 level.
   */
  leadOf(id: number, lod: number, now: number): number {
    const { trails, lods, times } = this;
    const trail = this.camera === 'none' ? lod : trails[id] + trailShare(now - times[id]) * (lods[id] - trails[id]);
    trails[id] = Number.isFinite(trail) ? trail : lod;
    lods[id] = lod;
    times[id] = now;
    if (!(trails[id] - lod > LEAST_LEAD)) return 0;
    this.sinceLead = 0;
    return Math.min(1, trails[id] - lod);
  }
}
