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
  /** The scene's count of draws at its last update, and the updates since that last rose. */
  draws: number;
  undrawnUpdates: number;
}

/** Knows what the app names in `update`, and whether it goes on to draw that. */
export class NamedViews {
  /** A camera has been named for the first time, and nothing has been drawn since. */
  expectsDraw = false;
  /** Scenes that have been named in this frame, and were not drawn in the last. */
  readonly undrawn = new Set<object>();
  private readonly views = new WeakMap<object, WeakMap<EngineCamera, NamedView>>();
  private readonly drawCounts = new WeakMap<object, number>();
  private lastRef: WeakRef<NamedView> | undefined;

  /** Undefined once the app has dropped its scene or its camera. */
  get last(): NamedView | undefined {
    return this.lastRef?.deref();
  }

  name(scene: object, camera: EngineCamera): NamedView {
    const byCamera = this.views.get(scene) ?? new WeakMap<EngineCamera, NamedView>();
    this.views.set(scene, byCamera);
    this.expectsDraw ||= !byCamera.has(camera);
    const view = byCamera.get(camera) ?? { scene, camera, draws: -1, undrawnUpdates: 0 };
    byCamera.set(camera, view);
    const draws = this.drawCounts.get(scene) ?? 0;
    view.undrawnUpdates = draws === view.draws ? view.undrawnUpdates + 1 : 0;
    view.draws = draws;
    if (view.undrawnUpdates > 0) this.undrawn.add(scene);
    if (view !== this.last) this.lastRef = new WeakRef(view);
    return view;
  }

  forget(): void {
    this.lastRef = undefined;
  }

  drawn(scene: object, isDry: boolean): void {
    if (!isDry) this.drawCounts.set(scene, (this.drawCounts.get(scene) ?? 0) + 1);
    this.expectsDraw = false;
  }

  isLeftUndrawn({ undrawnUpdates }: NamedView): boolean {
    return undrawnUpdates >= UNDRAWN_UPDATES;
  }
}
