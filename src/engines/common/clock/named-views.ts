import type { Camera } from '../../../tap/views/view.ts';

/** An app that has left a scene undrawn after this many updates in a row is not going to draw it. */
const UNDRAWN_UPDATES = 2;

export interface EngineCamera extends Camera {
  /** Brings its matrices up to date, as a render would. */
  place(): void;
}

export interface Framing {
  readonly scene: object;
  readonly camera: EngineCamera;
}

/** One that the app has passed to `update`. */
interface NamedView extends Framing {
  /** The scene's count of pictures at its last update, and the updates since that last rose. */
  pictures: number;
  undrawnUpdates: number;
}

/** Knows what the app names in `update`, and whether it goes on to draw that. */
export class NamedViews {
  /** A camera has been named for the first time, and nothing has been drawn since. */
  expectsPicture = false;
  /** Scenes that have been named in this frame, and were not drawn in the last. */
  readonly undrawn = new Set<object>();
  private readonly views = new WeakMap<object, WeakMap<EngineCamera, NamedView>>();
  private readonly pictureCounts = new WeakMap<object, number>();
  private lastRef: WeakRef<NamedView> | undefined;

  /** Undefined once the app has dropped its scene or its camera. */
  get last(): NamedView | undefined {
    return this.lastRef?.deref();
  }

  name(scene: object, camera: EngineCamera): NamedView {
    const byCamera = this.views.get(scene) ?? new WeakMap<EngineCamera, NamedView>();
    this.views.set(scene, byCamera);
    this.expectsPicture ||= !byCamera.has(camera);
    const view = byCamera.get(camera) ?? { scene, camera, pictures: -1, undrawnUpdates: 0 };
    byCamera.set(camera, view);
    const pictures = this.pictureCounts.get(scene) ?? 0;
    view.undrawnUpdates = pictures === view.pictures ? view.undrawnUpdates + 1 : 0;
    view.pictures = pictures;
    if (view.undrawnUpdates > 0) this.undrawn.add(scene);
    if (view !== this.last) this.lastRef = new WeakRef(view);
    return view;
  }

  forget(): void {
    this.lastRef = undefined;
  }

  drawn(scene: object, isDry: boolean): void {
    if (!isDry) this.pictureCounts.set(scene, (this.pictureCounts.get(scene) ?? 0) + 1);
    this.expectsPicture = false;
  }

  isLeftUndrawn({ undrawnUpdates }: NamedView): boolean {
    return undrawnUpdates >= UNDRAWN_UPDATES;
  }
}
