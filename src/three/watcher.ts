import type { Notice, TextureStreamer } from 'mipstream';
import * as THREE from 'three/webgpu';
import { Draws } from './draws.ts';
import { type DrawCall, FeedbackPass } from './feedback-pass.ts';
import { FeedbackPipelines } from './feedback-pipelines.ts';
import type { RenderContext } from './internals.ts';
import type { Holding, MapPool } from './map-pool.ts';
import type { BoundDraw, RendererLink } from './renderer-link.ts';
import { SceneTracker } from './scene-tracker.ts';
import { Scenes } from './scenes.ts';
import { SlotMaterials } from './slot-materials.ts';
import { type SceneView, Views } from './views.ts';

/** Between two scans of a scene in which nothing moves. With a sweep and a readback, it stays under half a second. */
const SCAN_SECONDS = 0.2;

const WHOLE_BECAUSE = {
  lookup: 'a shader reads it at a fixed level, by the texel, or outside the fragment stage',
  estimate: 'feedback is off, and the estimator cannot tell how large it appears',
  views: 'too many views are drawn to take feedback of each',
};

/** A pass that the renderer has begun. The records are used again, so that a frame allocates none. */
interface Pass {
  scene: THREE.Object3D;
  context: RenderContext;
  isShadow: boolean;
  reliesOnEstimator: boolean;
  calls: DrawCall[];
  count: number;
  samplesMaps: boolean;
  isUnpredictable: boolean;
  hasChanged: boolean;
}

export interface WatcherHost {
  /** Says it only once. */
  notify(key: string, notice: Notice): void;
  /** `isSettled` may have become false. */
  stirred(): void;
}

/** Turns what a renderer draws into a streamer's views, instances and feedback. */
export class Watcher {
  readonly views = new Views((view) => this.dropped(view));
  readonly scenes = new Scenes(this.views);
  readonly materials: SlotMaterials;
  readonly draws: Draws;
  /** A scene has changed since the estimator last ran. */
  hasNews = false;
  private readonly feedback: FeedbackPass;
  private readonly passes: Pass[] = [];
  private depth = 0;
  private readonly viewport = new THREE.Vector4();

  constructor(
    private readonly renderer: THREE.WebGPURenderer,
    device: GPUDevice,
    private readonly link: RendererLink,
    private readonly streamer: TextureStreamer,
    private readonly pool: MapPool,
    private readonly host: WatcherHost,
  ) {
    const pipelines = new FeedbackPipelines(device, link.tap, renderer.reversedDepthBuffer, host.stirred);
    this.materials = new SlotMaterials(streamer);
    this.draws = new Draws(pool, pipelines, this.materials);
    this.feedback = new FeedbackPass(device, link.tap, pipelines, streamer);
    streamer.addProvider(this.scenes);
  }

  /** Whether it has seen something that the streamer will hear of only in another frame. */
  get isAhead(): boolean {
    for (const view of this.views.live) if (view.isAhead || view.isOverdue || view.preparing) return true;
    for (const tracker of this.scenes.trackers.values()) if (tracker.isBehind) return true;
    return this.hasNews || this.draws.hasMisbuilt;
  }

  /** Makes a first view of a scene that has not been drawn yet, so that the estimator can begin. */
  expect(scene: THREE.Object3D, camera: THREE.Camera): void {
    if (this.scenes.trackers.has(scene)) return;
    const { x, y } = this.renderer.getDrawingBufferSize(new THREE.Vector2());
    const view = this.views.claim(scene, camera, this.viewport.set(0, 0, x, y), false);
    if (!view) return;
    if (scene.matrixWorldAutoUpdate) scene.updateMatrixWorld();
    this.scan(this.trackerOf(scene));
    view.run = -1;
    view.followCamera();
  }

  /**
   * Looks for changes in the scenes that have been drawn: in each frame while there are some, and otherwise seldom.
   * Not in a pass, for which an app may have hidden things.
   */
  scanDrawn(seconds: number): void {
    for (const tracker of this.scenes.trackers.values()) {
      tracker.quietSeconds += seconds;
      if (tracker.isDue && tracker.quietSeconds >= SCAN_SECONDS) this.scan(tracker);
    }
  }

  /** Whether a frame of the app's own may have changed what only feedback can see. */
  get mayChangeUnseen(): boolean {
    return this.views.live.some(({ announcesChanges, isShadow }) => !announcesChanges && !isShadow);
  }

  /** Looks for changes that no render has shown yet. */
  lookAround(): void {
    for (const tracker of this.scenes.trackers.values()) {
      if (tracker.scene.matrixWorldAutoUpdate) tracker.scene.updateMatrixWorld();
      this.scan(tracker);
    }
  }

  /** @param isNested If not, any pass that an exception has left open is over. */
  beginPass(scene: THREE.Object3D, context: RenderContext, isNested: boolean): void {
    if (!isNested) this.depth = 0;
    this.passes[this.depth] ??= { calls: [] } as unknown as Pass;
    const pass = this.passes[this.depth++];
    pass.scene = scene;
    pass.context = context;
    pass.isShadow = 'isShadowPassMaterial' in ((scene as THREE.Scene).overrideMaterial ?? pass);
    pass.reliesOnEstimator = !pass.isShadow && !this.streamer.usesFeedback && this.streamer.settings.mode !== 'full';
    pass.count = 0;
    pass.samplesMaps = pass.isUnpredictable = pass.hasChanged = false;
  }

  draw(bound: BoundDraw): void {
    const pass = this.passes[this.depth - 1];
    if (!pass) return;
    const draw = this.draws.of(bound);
    pass.hasChanged ||= this.draws.hasChanged;
    this.draws.hasChanged = false;
    for (let at = 0; at < draw.whole.length; at++) this.needsWhole(draw.whole[at], 'lookup');
    if (pass.reliesOnEstimator) for (const holding of draw.unmeasured) this.needsWhole(holding, 'estimate');
    // A shadow map takes a surface's alpha only to cut it out, unless shadows have colour.
    const isOpaqueShadow = pass.isShadow && !draw.variant.discards && !this.renderer.shadowMap.transmitted;
    if (!draw.variant.compile || isOpaqueShadow) return;
    pass.samplesMaps ||= draw.taps.length > 0;
    pass.isUnpredictable ||= draw.isUnpredictable;
    const { group } = draw.renderObject;
    const call = pass.calls[pass.count++];
    if (!call) pass.calls.push({ draw, group });
    else {
      call.draw = draw;
      call.group = group;
    }
  }

  endPass(): void {
    if (this.depth === 0) return;
    const pass = this.passes[--this.depth];
    const { scene, context, calls } = pass;
    calls.length = pass.count;
    if (!pass.samplesMaps && (pass.isShadow || !this.scenes.trackers.has(scene))) return;
    const tracker = this.trackerOf(scene);
    tracker.isDue = true;
    if (pass.hasChanged) {
      tracker.quietSeconds = SCAN_SECONDS;
      this.streamer.sceneChanged();
    }

    const { cameras } = context.camera as Partial<THREE.ArrayCamera>;
    if (!cameras?.length) this.endView(pass, context.camera, context.viewportValue, calls, 0);
    for (const [index, camera] of cameras?.entries() ?? []) {
      const isCanvas = context.renderTarget?.isPostProcessingRenderTarget ?? context.renderTarget === null;
      const ratio = isCanvas ? this.renderer.getPixelRatio() : 1;
      const viewport = camera.viewport && this.viewport.copy(camera.viewport).multiplyScalar(ratio).floor();
      const shown = calls.filter(({ draw }) => draw.renderObject.object.layers.test(camera.layers));
      this.endView(pass, camera, viewport ?? context.viewportValue, shown, index);
    }
    this.host.stirred();
  }

  needsWhole(holding: Holding, reason: keyof typeof WHOLE_BECAUSE): void {
    const { texture } = holding;
    if (holding.isReleased) return;
    if (holding.wholeAt === this.views.run) return;
    this.streamer.markDrawn(texture);
    holding.wholeAt = this.views.run;
    holding.bakedLevel = Math.max(holding.bakedLevel, texture.shownLevel);
    if (holding.wholeGeneration === holding.generation) return;
    holding.wholeGeneration = holding.generation;
    this.hasNews = true;
    const message = `${texture.name} streams at full size, since ${WHOLE_BECAUSE[reason]}.`;
    this.host.notify(message, { severity: 'info', message });
  }

  dispose(): void {
    this.views.dispose();
    this.feedback.dispose();
  }

  private endView(pass: Pass, camera: THREE.Camera, viewport: THREE.Vector4, calls: DrawCall[], index: number): void {
    const { streamer } = this;
    if (!(viewport.width >= 1 && viewport.height >= 1)) return;
    const view = this.views.claim(pass.scene, camera, viewport, pass.isShadow);
    if (!view) {
      for (const { draw } of calls) for (const holding of draw.taps) this.needsWhole(holding, 'views');
      return;
    }
    view.cameraIndex = index;
    view.announcesChanges = !pass.isUnpredictable;
    // An app may show a thing for one pass only, which no scan sees.
    if (view.drawCount !== calls.length) streamer.sceneChanged();
    view.drawCount = calls.length;
    if (view.followCamera()) streamer.sceneChanged();
    view.bakedBlur = view.gap === 0 && !this.link.tap.isRehearsing ? blurredMapOf(pass) : undefined;
    const ready = streamer.usesFeedback ? this.compiled(calls) : calls;
    view.preparing = !ready;
    if (!ready || !view.isNamed) return;
    view.isNamed = false;
    const slice = streamer.feedbackSlice(view.id);
    if (!slice) return;
    view.viewProjection.multiplyMatrices(camera.projectionMatrix, camera.matrixWorldInverse);
    this.feedback.draw(view, slice, ready);
  }

  /** The calls whose pipelines have compiled. Undefined while any is under way, since a sweep must see all. */
  private compiled(calls: DrawCall[]): DrawCall[] | undefined {
    let [isWaiting, hasFailures] = [false, false];
    for (let at = 0; at < calls.length; at++) {
      const { draw } = calls[at];
      draw.compilation ??= draw.variant.compile?.();
      if (draw.compilation?.pipeline) continue;
      const error = draw.compilation?.error;
      isWaiting ||= error === undefined;
      if (error === undefined) continue;
      hasFailures = true;
      for (const { texture, isReleased } of draw.taps) if (!isReleased) this.streamer.markDrawn(texture);
      const { name, type } = draw.renderObject.material;
      const message = `The material ${name || type} can give no feedback, so its maps stream at full size: ${error}`;
      if (draw.taps.length > 0) this.host.notify(error, { severity: 'warning', message });
    }
    if (isWaiting) return undefined;
    return hasFailures ? calls.filter(({ draw }) => draw.compilation?.pipeline) : calls;
  }

  private trackerOf(scene: THREE.Object3D): SceneTracker {
    let tracker = this.scenes.trackers.get(scene);
    if (!tracker) {
      tracker = new SceneTracker(scene, this.materials, (map) => {
        const holding = this.link.upload(map);
        return holding?.pool === this.pool ? holding : undefined;
      });
      this.scenes.trackers.set(scene, tracker);
    }
    return tracker;
  }

  private scan(tracker: SceneTracker): void {
    const hasChanged = tracker.scan();
    if (!hasChanged && !tracker.isBehind) tracker.quietSeconds = 0;
    else tracker.quietSeconds = SCAN_SECONDS;
    if (!hasChanged) return;
    this.hasNews = true;
    this.streamer.sceneChanged();
  }

  private dropped(view: SceneView): void {
    this.streamer.removeView(view.id);
    this.scenes.drop(view.scene);
    if (view.bakedBlur === undefined) return;
    const remedy = 'Draw that target again once the streamer has settled, or load the map with { whole: true }.';
    const message = `${view.bakedBlur} was drawn once into a render target, before it was sharp. ${remedy}`;
    this.host.notify('baked', { severity: 'warning', message });
  }
}

/** The name of a map that the pass has drawn into a texture, with only its tail. */
function blurredMapOf({ context: { renderTarget }, calls, count }: Pass): string | undefined {
  if (!renderTarget || renderTarget.isPostProcessingRenderTarget) return undefined;
  const maps = calls.slice(0, count).flatMap(({ draw }) => draw.taps);
  return maps.find(({ texture }) => texture.shownLevel > 0 && texture.streamType !== 'feedback')?.texture.name;
}
