import type { View } from 'mipstream';
import * as THREE from 'three/webgpu';
import { Sweep } from './sweep.ts';

/** An orthographic camera is taken as a perspective one, this many view heights away. */
const ORTHOGRAPHIC_DISTANCE = 1000;
/** Feedback of a larger view is taken at a fraction of its size. A shadow map needs no more than a rough one. */
const LARGEST_SIDES = { picture: 4096, shadow: 512 };
/** Each costs the streamer some megabytes of tables. */
const MAX_VIEWS = 48;
/** A view that is drawn less often than once in this many frames is taken for a new one each time. */
const LONGEST_GAP = 240;
/** A change of the projection, in pixels, that is more than the jitter of temporal antialiasing. */
const JITTER_PIXELS = 4;

let viewCount = 0;

/** One camera's picture of one scene, followed from frame to frame. */
export class SceneView implements View {
  readonly id = `view ${viewCount++}`;
  readonly position = [0, 0, 0];
  readonly direction = [0, 0, -1];
  fovY = 1;
  width = 0;
  height = 0;
  /** Its feedback pipelines are still compiling. */
  preparing = false;
  /** None of its draws can change in a way that a scan of the scene would miss. */
  announcesChanges = false;

  readonly viewProjection = new THREE.Matrix4();
  /** Of its viewport, in the target that it draws to. */
  readonly corner = new THREE.Vector2();
  readonly sweep = new Sweep();
  /** Pixels of its viewport across one pixel of `width`. */
  shrinkage = 1;
  /** Its place in an array camera. */
  cameraIndex = 0;
  drawCount = 0;
  /** The last update named it, and it has not taken that update's feedback yet. */
  isNamed = false;
  /** It has been drawn from a place that the streamer has not been told of. */
  isAhead = true;
  /** False once it has missed its frames. It is then remembered for a while, in case it is only drawn seldom. */
  isLive = true;
  /** Frames since it was drawn, and between its last two draws. */
  age = 0;
  gap = 0;
  /** The run of renders in which it was last drawn. */
  run = -1;
  /** Names a map that it has drawn into a texture before the map was sharp. */
  bakedBlur: string | undefined;
  private readonly world = new THREE.Matrix4();
  private readonly projection = new THREE.Matrix4();

  constructor(
    readonly scene: THREE.Object3D,
    public camera: THREE.Camera,
    readonly isShadow: boolean,
  ) {}

  get isOverdue(): boolean {
    return this.isLive && this.age > Math.max(this.gap, 1);
  }

  resize({ x, y, width, height }: THREE.Vector4): void {
    this.shrinkage = Math.ceil(Math.max(width, height, 1) / LARGEST_SIDES[this.isShadow ? 'shadow' : 'picture']);
    this.isAhead ||= this.width !== width / this.shrinkage || this.height !== height / this.shrinkage;
    this.width = width / this.shrinkage;
    this.height = height / this.shrinkage;
    this.corner.set(x, y);
  }

  /** Reads the camera. Returns whether the picture has changed in a way that only feedback can see, such as a roll. */
  followCamera(): boolean {
    const { matrixWorld, projectionMatrix } = this.camera;
    const [world, projection] = [matrixWorld.elements, projectionMatrix.elements];
    const { position, direction } = this;
    // This element is 1 over half the view's height: at a distance of 1, or for an orthographic camera at any.
    const halfHeight = Math.abs(1 / projection[5]);
    const isOrthographic = projection[11] === 0;
    const retreat = isOrthographic ? 2 * halfHeight * ORTHOGRAPHIC_DISTANCE : 0;
    const fovY = 2 * Math.atan(isOrthographic ? 0.5 / ORTHOGRAPHIC_DISTANCE : halfHeight);
    const length = Math.hypot(world[8], world[9], world[10]);
    let hasMoved = fovY !== this.fovY;
    for (let axis = 0; axis < 3; axis++) {
      const back = world[8 + axis] / length;
      const place = world[12 + axis] + back * retreat;
      hasMoved ||= !Object.is(place, position[axis]) || !Object.is(-back, direction[axis]);
      position[axis] = place;
      direction[axis] = -back;
    }
    this.fovY = fovY;
    this.isAhead ||= hasMoved;

    const tolerance = JITTER_PIXELS / Math.max(this.width, this.height);
    const known = this.projection.elements;
    const isShifted = projection.some((value, at) => Math.abs(value - known[at]) > tolerance * (1 + Math.abs(value)));
    const hasChanged = isShifted || (!matrixWorld.equals(this.world) && length > 0);
    if (isShifted) this.projection.copy(projectionMatrix);
    this.world.copy(matrixWorld);
    return hasChanged && !hasMoved;
  }
}

/** Tells which view each pass is, although three gives passes no identity. */
export class Views {
  /** Those that the streamer is told of. */
  live: SceneView[] = [];
  /** Rises after each unbroken run of renders. A camera that is used twice in one is two views. */
  run = 0;
  private all: SceneView[] = [];
  private readonly knownCameras = new WeakSet<THREE.Camera>();

  constructor(private readonly onDrop: (view: SceneView) => void) {}

  /** Undefined if there are too many. */
  claim(
    scene: THREE.Object3D,
    camera: THREE.Camera,
    viewport: THREE.Vector4,
    isShadow: boolean,
  ): SceneView | undefined {
    const isFree = (view: SceneView): boolean =>
      view.scene === scene && view.run !== this.run && view.isShadow === isShadow;
    let view = this.all.find((each) => each.camera === camera && isFree(each));
    // A camera that is new takes over from one of the same size, so an app that makes one for each frame has one view.
    if (!view && !this.knownCameras.has(camera)) {
      this.knownCameras.add(camera);
      const isAlike = ({ width, height, shrinkage }: SceneView): boolean =>
        width === viewport.width / shrinkage && height === viewport.height / shrinkage;
      view = this.live.find((each) => isFree(each) && isAlike(each));
    }
    if (!view?.isLive && this.live.length >= MAX_VIEWS) return undefined;
    if (view) view.gap = view.age || view.gap;
    else {
      view = new SceneView(scene, camera, isShadow);
      this.all.push(view);
    }
    if (!view.isLive || !this.live.includes(view)) this.live.push(view);
    view.isAhead ||= !view.isLive;
    view.isLive = true;
    view.camera = camera;
    view.run = this.run;
    view.age = 0;
    view.resize(viewport);
    return view;
  }

  /** The view that the camera draws, if it draws only one. */
  onlyViewOf(camera: THREE.Camera): SceneView | undefined {
    let only: SceneView | undefined;
    for (const view of this.live) {
      if (view.camera !== camera) continue;
      if (only) return undefined;
      only = view;
    }
    return only;
  }

  /** Call after each frame in which something was drawn. The views of `spared` scenes are not expected in it. */
  age(spared: ReadonlySet<THREE.Object3D>): void {
    for (const view of this.all) {
      if (!spared.has(view.scene) || view.age === 0) view.age++;
      if (view.isLive && view.age > 2 * view.gap + 3) this.drop(view);
      if (!view.isLive && view.age > LONGEST_GAP) this.all = this.all.filter((each) => each !== view);
    }
  }

  dispose(): void {
    for (const { sweep } of this.all) sweep.destroy();
    this.all = [];
    this.live = [];
  }

  private drop(view: SceneView): void {
    view.isLive = view.isNamed = false;
    view.sweep.destroy();
    this.live = this.live.filter((each) => each !== view);
    this.onDrop(view);
  }
}
