/** An app that has left a scene undrawn after this many updates in a row is not going to draw it. */
const UNDRAWN_UPDATES = 2;

export interface Framing<Scene, Camera> {
  readonly scene: Scene;
  readonly camera: Camera;
}

/** One that the app has passed to `update`. */
interface NamedView<Scene, Camera> extends Framing<Scene, Camera> {
  /** The scene's count of pictures at its last update, and the updates since that last rose. */
  pictures: number;
  undrawnUpdates: number;
}

/** Knows what the app names in `update`, and whether it goes on to draw that. */
export class NamedViews<Scene extends object, Camera extends object> {
  last: NamedView<Scene, Camera> | undefined;
  /** A camera has been named for the first time, and nothing has been drawn since. */
  expectsPicture = false;
  /** Scenes that have been named in this frame, and were not drawn in the last. */
  readonly undrawn = new Set<Scene>();
  private readonly views = new WeakMap<Scene, WeakMap<Camera, NamedView<Scene, Camera>>>();
  private readonly pictureCounts = new WeakMap<Scene, number>();

  name(scene: Scene, camera: Camera): NamedView<Scene, Camera> {
    const byCamera = this.views.get(scene) ?? new WeakMap<Camera, NamedView<Scene, Camera>>();
    this.views.set(scene, byCamera);
    this.expectsPicture ||= !byCamera.has(camera);
    const view = byCamera.get(camera) ?? { scene, camera, pictures: -1, undrawnUpdates: 0 };
    byCamera.set(camera, view);
    const pictures = this.pictureCounts.get(scene) ?? 0;
    view.undrawnUpdates = pictures === view.pictures ? view.undrawnUpdates + 1 : 0;
    view.pictures = pictures;
    if (view.undrawnUpdates > 0) this.undrawn.add(scene);
    this.last = view;
    return view;
  }

  drawn(scene: Scene, isDry: boolean): void {
    if (!isDry) this.pictureCounts.set(scene, (this.pictureCounts.get(scene) ?? 0) + 1);
    this.expectsPicture = false;
  }

  isLeftUndrawn({ undrawnUpdates }: NamedView<Scene, Camera>): boolean {
    return undrawnUpdates >= UNDRAWN_UPDATES;
  }
}
