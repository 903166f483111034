import type { View } from 'mipstream';
import type { Rectangle } from '../webgpu/passes/pictures.ts';
import { areEqual, product } from './matrices.ts';
import type { Sweep } from './sweep.ts';

/** An orthographic camera is taken as a perspective one, this many view heights away. */
const ORTHOGRAPHIC_DISTANCE = 1000;
/** Feedback of a larger view is taken at a fraction of its size. A shadow map needs no more than a rough one. */
const LARGEST_SIDES = { picture: 4096, shadow: 512 };
/** A change of the projection, in pixels, that is more than the jitter of temporal antialiasing. */
const JITTER_PIXELS = 4;

/** An engine's camera, which looks along -z. Its matrices are by columns, and are read anew each time. */
export interface Eye {
  readonly world: ArrayLike<number>;
  readonly view: ArrayLike<number>;
  /** To the clip space that the shaders write, with any flip. */
  readonly projection: ArrayLike<number>;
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
  /** When its calls were last noted, a buffer of theirs had changed before they could be drawn again. */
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
  /** Names a map that it has drawn into a texture before the map was sharp. */
  bakedBlur: string | undefined;
  private readonly world = new Float64Array(16);
  private readonly projection = new Float64Array(16);

  constructor(
    readonly scene: object,
    public eye: Eye | undefined,
    readonly isShadow: boolean,
    readonly sweep: Sweep,
  ) {}

  get isOverdue(): boolean {
    return this.turn !== 'dropped' && this.age > Math.max(this.gap, 1);
  }

  /** Whether its camera has changed since `followCamera`. */
  get isBehindCamera(): boolean {
    return this.eye !== undefined && (!areEqual(this.eye.world, this.world) || this.isShifted(this.eye));
  }

  get viewProjection(): number[] | undefined {
    return this.eye && product(this.eye.projection, this.eye.view);
  }

  isSized({ width, height }: Pick<Rectangle, 'width' | 'height'>): boolean {
    return this.width === width / this.shrinkage && this.height === height / this.shrinkage;
  }

  resize(size: Pick<Rectangle, 'width' | 'height'>): void {
    if (this.isSized(size)) return;
    const { width, height } = size;
    this.shrinkage = Math.ceil(Math.max(width, height, 1) / LARGEST_SIDES[this.isShadow ? 'shadow' : 'picture']);
    this.width = width / this.shrinkage;
    this.height = height / this.shrinkage;
    this.isAhead = true;
  }

  /** Reads the camera. Returns whether the picture has changed in a way that only feedback can see, such as a roll. */
  followCamera(): boolean {
    if (!this.eye) return false;
    const { world, projection } = this.eye;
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
    if (this.isShifted(this.eye)) this.projection.set(projection);
    this.world.set(world);
    return hasChanged && !hasMoved;
  }

  private isShifted({ projection }: Eye): boolean {
    const tolerance = JITTER_PIXELS / Math.max(this.width, this.height);
    for (let at = 0; at < 16; at++)
      if (Math.abs(projection[at] - this.projection[at]) > tolerance * (1 + Math.abs(projection[at]))) return true;
    return false;
  }
}
