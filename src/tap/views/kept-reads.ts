import type { StreamedTexture, TextureStreamer } from 'mipstream';
import type { DrawList } from './draws.ts';
import { LoneReads } from './lone-reads.ts';
import type { BoundMap, WholeReason } from './stand-in.ts';
import type { SceneView, ViewInfo } from './view.ts';
import type { SceneViews } from './views.ts';

const DRAWN_ONCE = 'drawn once into a render target';

/** A picture that the app takes again and again, until it is sharp. */
export interface Shot {
  /** What is drawn now is a part of it. */
  readonly isTaking: boolean;
  saw(textures: readonly StreamedTexture[], areSharp: boolean): void;
}

interface KeptReadsHost {
  canvasSize(): { width: number; height: number };
  warn(message: string): void;
}

/**
 * The one rule for a read whose result may be kept. While a map of it is blurred, it is made again by whoever can be
 * asked to: the engine, or the app's shot. Otherwise a warning comes, once it is clear that nobody will.
 */
export class KeptReads {
  shot: Shot | undefined;
  private readonly lone: LoneReads;
  /** What this frame has drawn into a texture before it was sharp. */
  private readonly redraws = new Set<ViewInfo>();
  private frame = 0;

  constructor(
    private readonly pacing: TextureStreamer['pacing'],
    private readonly views: SceneViews,
    private readonly host: KeptReadsHost,
  ) {
    this.lone = new LoneReads(host.warn);
  }

  get takingShot(): Shot | undefined {
    return this.shot?.isTaking ? this.shot : undefined;
  }

  get awaitsRedraw(): boolean {
    return this.redraws.size > 0;
  }

  beginFrame(): void {
    this.frame++;
    for (const info of this.redraws) info.redraw?.();
    this.redraws.clear();
  }

  readWhole(map: BoundMap, reason: WholeReason): void {
    if (map.isReleased) return;
    if (this.takingShot) this.takingShot.saw([map.texture], this.pacing.showsWhole(map.texture));
    else if (reason === 'compute') this.lone.note(map, [map.texture], 'read by a compute pass');
  }

  /** @param view Undefined for maps that ask for every level. */
  drawn({ viewport }: DrawList, info: ViewInfo, maps: readonly BoundMap[], view?: SceneView): void {
    const { pacing, frame, takingShot } = this;
    if (!takingShot && (info.isKeptUpToDate || info.purpose === 'screen')) return;
    const drawn = maps.filter(({ isReleased }) => !isReleased);
    const textures = drawn.map(({ texture }) => texture);
    const isSharp = textures.every((each) => (view ? pacing.showsAsSeen(each, view.id) : pacing.showsWhole(each)));
    if (!isSharp && info.redraw) this.redraws.add(info);
    takingShot?.saw(textures, isSharp);
    if (view) this.lone.forget(view);
    if (takingShot || (view && (isSharp || view.gap > 0))) return;
    // What has the canvas's size is mostly on its way there, as in post-processing.
    const { width, height } = this.host.canvasSize();
    const isLikeCanvas = viewport.width === width && viewport.height === height;
    if (isLikeCanvas && !info.purpose) return;
    const isInFrame = (): boolean =>
      this.frame === frame && frame > 0 && (isLikeCanvas || this.views.live.some((each) => each !== view));
    if (view) this.lone.note(view, textures, DRAWN_ONCE, isInFrame);
    else for (const map of drawn) this.lone.note(map, [map.texture], DRAWN_ONCE, isInFrame);
  }

  /** The view has not been drawn for some frames. */
  ended(view: SceneView): void {
    this.lone.end(view);
  }

  clear(): void {
    this.lone.clear();
    this.redraws.clear();
  }
}
