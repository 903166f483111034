import type { Rectangle } from './draws.ts';
import { type Camera, SceneView } from './view.ts';

/** Each costs the streamer some megabytes of tables. */
const MAX_VIEWS = 48;
/** A view that is drawn less often than once in this many frames is taken for a new one each time. */
const LONGEST_GAP = 240;

/** Tells which view each list of draws is, although a graphics API gives passes no identity. */
export class SceneViews {
  /** Those that the streamer is told of. */
  live: SceneView[] = [];
  private all: SceneView[] = [];
  private readonly knownCameras = new WeakSet<Camera>();

  constructor(private readonly onDrop: (view: SceneView) => void) {}

  /** Undefined if there are too many. Lists with no camera are told apart by their size and their order. */
  claim(
    scene: object,
    camera: Camera | undefined,
    size: Pick<Rectangle, 'width' | 'height'>,
    isShadow: boolean,
  ): SceneView | undefined {
    const isFree = (view: SceneView): boolean => view.scene === scene && !view.isClaimed && view.isShadow === isShadow;
    let view = this.all.find((each) => each.camera === camera && isFree(each) && (camera || each.isSized(size)));
    // A camera that is new takes over from one of the same size, so an app that makes one for each frame has one view.
    if (!view && camera && !this.knownCameras.has(camera)) {
      this.knownCameras.add(camera);
      view = this.live.find((each) => isFree(each) && each.isSized(size));
    }
    if ((view?.turn ?? 'dropped') === 'dropped' && this.live.length >= MAX_VIEWS) return undefined;
    if (view) view.gap = view.age || view.gap;
    else {
      view = new SceneView(scene, camera, isShadow);
      this.all.push(view);
    }
    if (view.turn === 'dropped') {
      this.live.push(view);
      view.turn = 'waiting';
      view.isAhead = true;
    }
    view.camera = camera;
    view.isClaimed = true;
    view.age = 0;
    view.resize(size);
    return view;
  }

  /** Ends an unbroken run of renders. A camera that is used twice in one is two views. */
  endRun(): void {
    for (const view of this.live) view.isClaimed = false;
  }

  /** The view that the camera draws, if it draws only one. */
  onlyViewOf(camera: Camera): SceneView | undefined {
    let only: SceneView | undefined;
    for (const view of this.live) {
      if (view.camera !== camera) continue;
      if (only) return undefined;
      only = view;
    }
    return only;
  }

  /** Call after each frame in which something was drawn. The views of `spared` scenes are not expected in it. */
  age(spared: ReadonlySet<object> | undefined): void {
    for (const view of this.all) {
      if (!spared?.has(view.scene) || view.age === 0) view.age++;
      if (view.turn !== 'dropped' && view.age > 2 * view.gap + 3) this.drop(view);
      if (view.turn === 'dropped' && view.age > LONGEST_GAP) this.all = this.all.filter((each) => each !== view);
    }
  }

  /** Drops every view, and says nothing of what they drew. */
  clear(): void {
    for (const view of this.live) this.drop(Object.assign(view, { bakedBlur: undefined }));
    this.all = [];
  }

  private drop(view: SceneView): void {
    view.turn = 'dropped';
    view.isClaimed = false;
    this.live = this.live.filter((each) => each !== view);
    this.onDrop(view);
  }
}
