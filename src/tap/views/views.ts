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
  /** Those that may be drawn again, with the frame in which each was dropped. They do not keep their scenes alive. */
  private dropped = new WeakMap<object, Map<SceneView, number>>();
  private frame = 0;
  private readonly knownCameras = new WeakSet<Camera>();

  constructor(private readonly onDrop: (view: SceneView) => void) {}

  /** Undefined if there are too many. Lists with no camera are told apart by their size and their order. */
  claim(
    scene: object,
    camera: Camera | undefined,
    size: Pick<Rectangle, 'width' | 'height'>,
    isShadow: boolean,
    shot?: object,
  ): SceneView | undefined {
    const isFree = (view: SceneView): boolean =>
      view.scene === scene && !view.isClaimed && view.isShadow === isShadow && view.shot === shot;
    const fits = (view: SceneView): boolean =>
      view.camera === camera && isFree(view) && ((!!camera && !shot) || view.isSized(size));
    let view = this.live.find(fits) ?? this.revive(scene, fits);
    // A camera that is new takes over from one of the same size, so an app that makes one for each frame has one view.
    if (!view && camera && !this.knownCameras.has(camera)) {
      this.knownCameras.add(camera);
      view = this.live.find((each) => isFree(each) && each.isSized(size));
    }
    if ((view?.turn ?? 'dropped') === 'dropped' && this.live.length >= MAX_VIEWS) return undefined;
    view ??= new SceneView(scene, camera, isShadow, shot);
    view.gap = view.age || view.gap;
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
    this.frame++;
    for (const view of this.live) {
      if (view.shot) continue;
      if (!spared?.has(view.scene) || view.age === 0) view.age++;
      if (view.age > 2 * view.gap + 3) this.drop(view);
    }
  }

  dropThoseOf(shot: object): void {
    for (const view of this.live) if (view.shot === shot) this.drop(view);
  }

  clear(): void {
    for (const view of this.live) this.drop(view);
    this.dropped = new WeakMap();
  }

  private revive(scene: object, fits: (view: SceneView) => boolean): SceneView | undefined {
    const views = this.dropped.get(scene) ?? new Map<SceneView, number>();
    for (const [view, droppedAt] of views) {
      const age = view.age + this.frame - droppedAt;
      if (age > LONGEST_GAP) views.delete(view);
      else if (fits(view) && views.delete(view)) return Object.assign(view, { age });
    }
    return undefined;
  }

  private drop(view: SceneView): void {
    view.turn = 'dropped';
    view.isClaimed = false;
    this.live = this.live.filter((each) => each !== view);
    if (!view.shot) this.dropped.set(view.scene, (this.dropped.get(view.scene) ?? new Map()).set(view, this.frame));
    this.onDrop(view);
  }
}
