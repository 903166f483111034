import type { View } from 'mipstream';
import type { DrawFilter, Rectangle } from './draws.ts';
import { areEqual, product } from './matrices.ts';
import { Sweep } from './sweep.ts';

/** An orthographic camera is taken as a perspective one, this many view heights away. */
const ORTHOGRAPHIC_DISTANCE = 1000;
/** Feedback of a larger view is taken at a fraction of its size. A shadow map needs no more than a rough one. */
const LARGEST_SIDES = { other: 4096, shadow: 512 };
/** A change of the projection, in pixels, that is more than the jitter of temporal antialiasing. */
const JITTER_PIXELS = 4;

/** An engine's camera, which looks along -z. Its matrices are by columns, and are read anew each time. */
export interface Camera {
  readonly world: ArrayLike<number>;
  readonly view: ArrayLike<number>;
  /** To the clip space that the shaders write, with any flip. */
  readonly projection: ArrayLike<number>;
}

/** What an engine says of a list of draws. */
export interface ViewInfo {
  /** Any object that stands for what is drawn. */
  readonly scene: object;
  readonly camera?: Camera;
  /** `shadow` counts only cut-outs, and `tinted shadow` every surface. A `texture` may be kept for good. */
  readonly purpose?: 'screen' | 'texture' | 'shadow' | 'tinted shadow';
  /** Has the engine draw it once more, if it would not anyway. It is called between frames. */
  redraw?(): void;
  /** It takes no feedback, and its maps ask for every level. */
  readonly readsWhole?: boolean;
  /** The engine makes it anew whenever one of its maps has sharpened. */
  readonly isKeptUpToDate?: boolean;
  /** Default: by what its depth was cleared to. */
  readonly isDepthReversed?: boolean;
  /** The most that is ever shown of it, for a target that is read where it lies on the screen. */
  readonly shownSize?: { readonly width: number; readonly height: number };
}

let viewCount = 0;

/** One camera's picture of one scene, followed from frame to frame. */
export class SceneView implements View {
  readonly id = `view ${viewCount++}`;
  readonly position = [0, 0, 0];
  readonly direction = [0, 0, -1];
  fovY = 1;
  width = 0;
  height = 0;
  /** False while the feedback has failed. */
  feedback = true;
  /** Its feedback pipelines are still compiling. */
  preparing = false;
  /** None of its draws can change in a way that the engine would miss. */
  announcesChanges = false;

  /** Pixels of its viewport across one pixel of `width`. */
  shrinkage = 1;
  /** When its draws were last noted, a buffer of theirs had changed before they could be drawn again. */
  isUnreplayable = false;
  /** Of what it drew last. */
  checksum = 0;
  /** `named` from an update until it has taken that update's feedback. A `dropped` one is remembered for a while. */
  turn: 'named' | 'waiting' | 'dropped' = 'dropped';
  /** It has been drawn from a place that the streamer has not been told of. */
  isAhead = true;
  /** It has been drawn in the run of renders that is under way. */
  isClaimed = false;
  /** Frames since it was drawn, and between its last two draws. */
  age = 0;
  gap = 0;
  readonly sweep = new Sweep();
  /** Chooses the draws of this frame's slice, once it has been asked for. */
  filter: DrawFilter | undefined;
  private readonly world = new Float64Array(16);
  private readonly projection = new Float64Array(16);

  constructor(
    readonly scene: object,
    public camera: Camera | undefined,
    readonly isShadow: boolean,
    /** It is drawn now and then, until it is sharp, and so is kept until that is over. */
    readonly shot: object | undefined,
  ) {}

  get isOverdue(): boolean {
    return this.turn !== 'dropped' && this.age > Math.max(this.gap, 1);
  }

  /** Whether its camera has changed since `followCamera`. */
  get isBehindCamera(): boolean {
    return this.camera !== undefined && (!areEqual(this.camera.world, this.world) || this.isShifted(this.camera));
  }

  get viewProjection(): number[] | undefined {
    return this.camera && product(this.camera.projection, this.camera.view);
  }

  isSized({ width, height }: Pick<Rectangle, 'width' | 'height'>): boolean {
    return this.width === width / this.shrinkage && this.height === height / this.shrinkage;
  }

  resize(size: Pick<Rectangle, 'width' | 'height'>): void {
    if (this.isSized(size)) return;
    const { width, height } = size;
    this.shrinkage = Math.ceil(Math.max(width, height, 1) / LARGEST_SIDES[this.isShadow ? 'shadow' : 'other']);
    this.width = width / this.shrinkage;
    this.height = height / this.shrinkage;
    this.isAhead = true;
  }

  /** Reads the camera. Returns whether the picture has changed in a way that only feedback can see, such as a roll. */
  followCamera(): boolean {
    if (!this.camera) return false;
    const { world, projection } = this.camera;
    const { position, direction } = this;
    // This element is 1 over half the view's height: at a distance of 1, or for an orthographic camera at any.
    const halfHeight = Math.abs(1 / projection[5]);
    const isOrthographic = projection[11] === 0;
    const retreat = isOrthographic ? 2 * halfHeight * ORTHOGRAPHIC_DISTANCE : 0;
    const fovY = 2 * Math.atan(isOrthographic ? 0.5 / ORTHOGRAPHIC_DISTANCE : halfHeight);
    const length = Math.hypot(world[8], world[9], world[10]);
    let hasMoved = !Object.is(fovY, this.fovY);
    for (let axis = 0; axis < 3; axis++) {
      const back = world[8 + axis] / length;
      const place = world[12 + axis] + back * retreat;
      hasMoved ||= !Object.is(place, position[axis]) || !Object.is(-back, direction[axis]);
      position[axis] = place;
      direction[axis] = -back;
    }
    this.fovY = fovY;
    this.isAhead ||= hasMoved;

    const hasChanged = this.isBehindCamera;
    if (this.isShifted(this.camera)) this.projection.set(projection);
    this.world.set(world);
    return hasChanged && !hasMoved;
  }

  private isShifted({ projection }: Camera): boolean {
    const tolerance = JITTER_PIXELS / Math.max(this.width, this.height);
    for (let at = 0; at < 16; at++)
      if (Math.abs(projection[at] - this.projection[at]) > tolerance * (1 + Math.abs(projection[at]))) return true;
    return false;
  }
}
