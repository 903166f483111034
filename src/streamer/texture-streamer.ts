import type { Backend, BackendHost, CreateBackend } from '../backends/backend.ts';
import type { FeedbackPass } from '../backends/webgpu/feedback/gpu-feedback.ts';
import type { WhenUnused } from '../backends/webgpu/retirement.ts';
import type { TileSampling } from '../backends/webgpu/tiles/host-sampling.ts';
import { WebGpuBackend } from '../backends/webgpu/webgpu-backend.ts';
import { type Diagnostics, diagnose } from '../inspect/diagnostics.ts';
import { StallWatch } from '../inspect/stall-watch.ts';
import { gatherStatistics, type Statistics } from '../inspect/statistics.ts';
import type { FeedbackSlice, FeedbackViewport } from '../model/feedback-format.ts';
import { FLAG_RULE, type GroupSettings, type TextureSettings } from '../model/groups.ts';
import {
  DEFAULT_SETTINGS,
  limitsFor,
  type MemoryLimits,
  type StreamerSettings,
  withSettings,
} from '../model/settings.ts';
import type { TextureSource } from '../model/source.ts';
import type { MaterialRecord, TextureRecord } from '../model/texture-record.ts';
import { checkValue, wholeNumberFrom } from '../model/validate.ts';
import type { DemandProvider } from '../policy/demand/estimator.ts';
import { MAIN_VIEW, type OtherView, type View } from '../policy/demand/view.ts';
import type { WatchedView } from '../policy/demand/watched-view.ts';
import type { LoadOptions, LoadResult } from '../policy/load-waiters.ts';
import { Loop, type Notice } from '../policy/loop.ts';
import { SourceCompression } from '../sources/compression.ts';
import { SourceServices } from '../sources/services.ts';
import { FrameRequests } from './frame-requests.ts';
import {
  type MaterialOptions,
  type StreamedMaterial,
  type StreamedTexture,
  TextureHandle,
  type TextureOptions,
} from './handles.ts';
import { LateTiles } from './late-tiles.ts';
import { checkedSlot, checkedSurface } from './material-options.ts';
import { Pacing } from './pacing.ts';

/** A pixel's report has 16 bits for its material. With tiles, the last id stands for one of those. */
const MATERIAL_ID_LIMIT = 2 ** 16;
const TEXTURE_ID_LIMIT = 2 ** 20;

export interface StreamerOptions extends Partial<StreamerSettings> {
  /** The size of the texture table. Default: 16,384. */
  maxTextures?: number;
  /** The size of the material table, at most 65,536. Default: 16,384. */
  maxMaterials?: number;
  /** Block-compresses images, raw KTX2 and procedural levels as they load, to a quarter or less. Default: false. */
  compress?: boolean;
  /** Holds only the visible tiles of a large texture whose wanted level does not fit. For WebGPU. Default: false. */
  tiles?: boolean;
  /** The folder that holds `basis_transcoder.js` and `.wasm`, where your bundler does not copy them from the package. */
  transcoderUrl?: string | URL;
  /** Hears of failed textures and other events worth a person's attention. Default: the console. */
  onNotice?: (notice: Notice) => void;
  /** Called for each texture whose `gpuTexture` and `view` have been replaced, during `update` or `setDevice`. */
  onReallocate?: (texture: StreamedTexture) => void;
  /** For hosts that draw on demand: another frame would improve the picture. Not called once settled. */
  onNeedsRender?: () => void;
}

/** A texture, every texture of a material, or the name of either. */
export type TextureTarget = StreamedTexture | StreamedMaterial | string;

/**
 * Streams texture levels inside a budget. In each frame: call `update`, draw and submit, then call `drawFeedback`.
 * The host keeps its device, its frame loop and its clock.
 */
export class TextureStreamer {
  /** @internal */
  readonly loop: Loop;
  /** @internal */
  readonly pacing: Pacing;
  /** @internal */
  backend: Backend;
  /** @internal */
  tiles: LateTiles | undefined;
  private readonly backendHost: BackendHost;
  private readonly services: SourceServices;
  private readonly compression: SourceCompression | undefined;
  private readonly handles = new Map<TextureRecord, TextureHandle>();
  private readonly onReallocate: StreamerOptions['onReallocate'];
  private readonly frameRequests: FrameRequests;
  private readonly stallWatch: StallWatch;
  /** Reused, so that an update of one view allocates no list. */
  private readonly oneView: View[] = [];
  /** Those that the app has set, which no longer follow the budget. */
  private ownLimits: Partial<MemoryLimits> = {};
  private firstViewId = MAIN_VIEW;
  private isDestroyed = false;
  private updateMs = 0;
  private isWatched = false;

  /** @internal */
  static webGpuBackend(device: GPUDevice, whenUnused?: WhenUnused): CreateBackend {
    return (host) => new WebGpuBackend(device, host, whenUnused);
  }

  constructor(device: GPUDevice, options?: StreamerOptions);
  /** @internal */
  constructor(createBackend: CreateBackend, options?: StreamerOptions);
  constructor(given: GPUDevice | CreateBackend, options: StreamerOptions = {}) {
    const {
      maxTextures = 16384,
      maxMaterials = 16384,
      compress = false,
      tiles = false,
      transcoderUrl,
      onNotice = logNotice,
      onReallocate,
      onNeedsRender,
      ...changes
    } = options;
    const settings = this.settingsWith(DEFAULT_SETTINGS, changes);
    checkValue('maxTextures', maxTextures, wholeNumberFrom(1, TEXTURE_ID_LIMIT));
    checkValue('maxMaterials', maxMaterials, wholeNumberFrom(1, MATERIAL_ID_LIMIT - Number(tiles)));
    checkValue('tiles', tiles, FLAG_RULE);
    checkValue('compress', compress, FLAG_RULE);
    this.onReallocate = onReallocate;
    this.frameRequests = new FrameRequests(() => this.needsFrame(), onNeedsRender);
    const warn = (message: string, severity: Notice['severity'] = 'warning'): void => onNotice({ severity, message });
    const requestFrame = (): void => {
      this.frameRequests.check();
      this.pacing.onNews?.();
    };
    this.backendHost = {
      maxTextures: maxTextures + 1,
      maxMaterials,
      textureIdEnd: () => this.loop.registry.textureIdEnd,
      requestFrame,
      measured: (record, mean, worst) => this.loop.learned(record, mean, worst),
      warn,
    };
    this.backend = (typeof given === 'function' ? given : TextureStreamer.webGpuBackend(given))(this.backendHost);
    const { device } = this.backend.sourceContext;
    this.services = new SourceServices(device, () => this.settings, { warn, compresses: compress, transcoderUrl });
    const inform = (message: string): void => onNotice({ severity: 'info', message });
    const retire = (bytes: number): void => this.backend.retire(bytes);
    this.compression = compress ? new SourceCompression(() => this.settings, inform, retire) : undefined;
    const backend = (): Backend => this.backend;
    this.loop = new Loop(
      {
        get pool() {
          return backend().pool;
        },
        open: (record, signal) => record.source.open(this.services, signal),
        ladderFor: (shape) => this.backend.ladderFor(shape),
        readbacksUnderWay: () => this.backend.feedback.readbacks.underWay,
        hasQueuedReadback: (viewId) => this.backend.feedback.readbacks.hasQueued(viewId),
        drainReadbacks: (consume, isDue) => this.backend.feedback.readbacks.drain(consume, isDue),
        measureDetail: (records) => this.backend.measureDetail(records, this.settings.uploadBytesPerFrame / 4),
        viewDropped: (id) => this.backend.feedback.dropView(id),
        usesChanged: () => this.compression?.review(this.loop),
        requestFrame,
        textureChanged: (record) => this.publish(record),
        shownChanged: (record) => this.backend.tables.setShown(record),
        notify: onNotice,
      },
      settings,
      maxTextures + 1,
      maxMaterials,
    );
    this.stallWatch = new StallWatch(this.loop);
    this.pacing = new Pacing(this.loop, backend);
    if (tiles) this.tiles = new LateTiles(this.loop, this.backend);
    this.applyLimits();
    if (this.usesFeedback) this.backend.feedback.prepare();
  }

  /** For the group that was passed to `samplingWgsl`. It and `bindGroup` change only in `setDevice`. */
  get bindGroupLayout(): GPUBindGroupLayout {
    return this.webGpu.tables.layout;
  }

  get bindGroup(): GPUBindGroup {
    return this.webGpu.tables.bindGroup;
  }

  get settings(): Readonly<StreamerSettings> {
    return this.loop.settings;
  }

  get groups(): ReadonlyMap<string, Readonly<GroupSettings>> {
    return this.loop.controls.groups;
  }

  get textures(): StreamedTexture[] {
    return [...this.handles.values()];
  }

  /** False where the settings read no feedback, so that the host can leave its target out. */
  get usesFeedback(): boolean {
    return this.loop.usesFeedback;
  }

  /** True when feedback has covered each view, or cannot, nothing is loading, leaving or fading, and the cameras rest. */
  get isSettled(): boolean {
    return this.loop.isSettled;
  }

  /** For a host with its own feedback pass, and the option `tiles`. Ask again after `setDevice`. */
  async tileSampling(): Promise<TileSampling> {
    if (!this.tiles) throw new Error('mipstream: tileSampling() needs the option tiles.');
    return (await this.tiles.start()).hostSampling();
  }

  /** Takes effect in the next `update`. */
  configure(changes: Partial<StreamerSettings>): void {
    this.loop.configure(this.settingsWith(this.loop.settings, changes));
    this.applyLimits();
  }

  /** Changes a group, or adds one. */
  configureGroup(name: string, changes: Partial<GroupSettings>): void {
    this.loop.configureGroup(name, changes);
  }

  configureTexture(target: TextureTarget, changes: Partial<TextureSettings>): void {
    for (const record of this.recordsOf(target)) this.loop.configureTexture(record, changes);
  }

  /** The texture can be bound at once. It shows a placeholder until its tail has arrived. */
  addTexture(source: TextureSource, options: TextureOptions = {}): StreamedTexture {
    this.checkAlive();
    if (typeof source?.open !== 'function') {
      throw new Error('mipstream: addTexture() takes a source, such as fileSource(url) or proceduralSource(options).');
    }
    const { name = source.name, group, lodBias, boost, cinematicLevels, lossless, whole } = options;
    const settings = { group, lodBias, boost, cinematicLevels, lossless, whole };
    const record = this.loop.add(name, this.compression?.wrap(source, name) ?? source, settings);
    const handle = new TextureHandle(record, options, this.loop);
    handle.rebind(this.backend);
    this.handles.set(record, handle);
    return handle;
  }

  /** Frees it at once, and empties the slots that hold it. Not between encoding and submitting a frame that uses it. */
  removeTexture(texture: StreamedTexture): void {
    const record = this.recordOf(texture);
    const materials = [...record.materials];
    const handle = this.handles.get(record);
    this.handles.delete(record);
    this.loop.remove(record);
    // A bind group made from it after this is still valid.
    handle?.rebind(this.backend);
    for (const material of materials) this.publishSlots(material);
    record.source.close?.();
  }

  addMaterial(options: MaterialOptions): StreamedMaterial {
    this.checkAlive();
    if (!Array.isArray(options?.slots))
      throw new Error('mipstream: addMaterial() takes { slots: [{ texture }, ...] }.');
    const material = this.loop.registry.addMaterial(options.slots.length);
    try {
      this.updateMaterial(material, options);
    } catch (error) {
      this.removeMaterial(material);
      throw error;
    }
    return material;
  }

  /** Replaces the slots and options of a material, and keeps its id. */
  updateMaterial(material: StreamedMaterial, options: MaterialOptions): void {
    const record = this.materialOf(material);
    const slots = Array.from(options.slots, (slot) =>
      slot ? checkedSlot(slot, this.recordOf(slot.texture)) : undefined,
    );
    const surface = checkedSurface(options);
    this.loop.registry.setSlots(record, slots);
    Object.assign(record, surface);
    record.name = options.name ?? `material ${record.id}`;
    record.reportsFeedback = options.reportsFeedback ?? true;
    this.publishSlots(record);
  }

  removeMaterial(material: StreamedMaterial): void {
    const record = this.materialOf(material);
    this.loop.registry.removeMaterial(record);
    this.publishSlots(record);
  }

  addProvider(provider: DemandProvider): void {
    if (typeof provider?.estimate !== 'function')
      throw new Error('mipstream: a provider needs an estimate(viewpoint, factors) method.');
    this.loop.views.providers.push(provider);
    provider.join?.(this.services.options.warn);
    this.loop.agenda.note('demand');
  }

  removeProvider(provider: DemandProvider): void {
    const { providers } = this.loop.views;
    if (providers.includes(provider)) providers.splice(providers.indexOf(provider), 1)[0].close?.();
  }

  /** Wants every level, at high priority, for this long or until `release`. It is also how to pre-stream by name. */
  force(target: TextureTarget, seconds = Number.POSITIVE_INFINITY): void {
    for (const record of this.recordsOf(target)) this.loop.force(record, seconds);
  }

  release(target: TextureTarget): void {
    this.force(target, 0);
  }

  /** For what no provider or feedback tracks, such as particles: call it in each frame that draws the texture. */
  markDrawn(target: TextureTarget): void {
    for (const record of this.recordsOf(target)) this.loop.markDrawn(record);
  }

  /** Streams for another place for this long, ahead of a teleport or a cut. */
  prestreamView(view: OtherView, seconds: number): void {
    this.loop.controls.addPlace(view, this.loop.now, seconds);
    this.loop.agenda.note('rules');
  }

  /** For loading screens: resolves when the views are as sharp as the budget allows, or time is up. Keep calling `update` meanwhile. */
  whenLoaded(options: LoadOptions = {}): Promise<LoadResult> {
    this.checkAlive();
    this.frameRequests.check();
    this.stallWatch.start();
    return this.loop.waiters.add(options, this.loop.now);
  }

  /**
   * Runs one frame of streaming. Call it before encoding the frame, since it replaces and destroys GPU textures.
   * Extra calls with 0 seconds and no drawing are allowed, and move loads along.
   *
   * @param seconds Time since the last update, on the host's clock.
   * @param views What this frame draws, each with an id of its own. A view is remembered for two seconds.
   */
  update(seconds: number, views: View | readonly View[]): void {
    this.checkAlive();
    const list = this.checkedViews(seconds, views);
    const { loop, backend } = this;
    // Reading the clock allocates, so an update at rest is timed only if somebody is looking.
    const start = this.isWatched || !loop.isSettled ? performance.now() : undefined;
    const step = seconds > 0 && seconds < Number.POSITIVE_INFINITY ? seconds : 0;
    if (backend.isLost) loop.idle(step, list);
    else loop.update(step, list);
    for (let index = list.length - 1; index >= 0; index--) {
      this.firstViewId = list[index].id ?? MAIN_VIEW;
      const view = this.viewOf(this.firstViewId);
      backend.feedback.beginFrame(view);
      if (!view.hasFreshFeedback || view.schedule.hasLooked(1, false)) this.services.allowRest();
    }
    backend.tables.upload();
    if (!loop.agenda.hasWork && !loop.tiles?.isBusy) this.compression?.rest();
    if (start !== undefined) this.updateMs = performance.now() - start;
    this.isWatched = false;
    this.frameRequests.updated();
    this.stallWatch.updated();
  }

  /**
   * The cheapest way to take feedback. Call it once in each frame, for each view. It has the host draw a few of its
   * surfaces into a small target, or none, and submits that itself.
   */
  drawFeedback(pass: FeedbackPass): void {
    if (typeof pass?.opaque !== 'function') throw new Error('mipstream: drawFeedback() takes { opaque(pass, slice) }.');
    this.webGpu.feedback.draw(this.viewOf(pass.viewId), pass);
  }

  /**
   * For engines that make their own passes: what `drawFeedback` would have them draw in this frame, if anything. Ask
   * in each frame. After submitting a slice whose `to` is 1, pass its target to `readFeedback`.
   * @param takesBands Keeps the target of an exact sweep small. The sweep is then several runs from 0 to 1, each for a
   * band of the view, with a viewport that reaches outside the target. Ask again after each `readFeedback`, for as long
   * as the slice `hasMore`.
   */
  feedbackSlice(viewId?: string, takesBands = false): FeedbackSlice | undefined {
    return this.backend.feedback.slice(this.viewOf(viewId), 'feedbackSlice', takesBands);
  }

  /**
   * The colour attachment, of `FEEDBACK_FORMAT` and the view's size, to add to the pass that draws opaque surfaces.
   * @deprecated Use `drawFeedback`.
   */
  feedbackAttachment(viewId?: string): GPURenderPassColorAttachment {
    return this.webGpu.feedback.attachment(this.viewOf(viewId));
  }

  /**
   * Where in that attachment a separate pass is to draw the whole view in this frame. Undefined if it is not needed.
   * @deprecated Use `drawFeedback`.
   */
  feedbackViewport(viewId?: string): FeedbackViewport | undefined {
    return this.webGpu.feedback.viewport(this.viewOf(viewId));
  }

  /**
   * Starts to read back what a view sampled, without waiting for it. Call it after submitting that view's passes, and
   * before drawing the next view's. `drawFeedback` needs no such call.
   * @param target The host's own feedback target, or several, if it has not used `feedbackAttachment`.
   */
  readFeedback(target?: GPUTexture | readonly GPUTexture[], viewId?: string): void {
    // A host may add a material as it draws, after the update.
    this.backend.tables.upload();
    this.webGpu.feedback.read(this.viewOf(viewId), target);
  }

  /** Forgets a view in the next update, without waiting two seconds. The last one left stays in force. */
  removeView(viewId: string): void {
    const view = this.loop.views.find(viewId);
    if (view) view.namedAt = Number.NEGATIVE_INFINITY;
    this.loop.agenda.note('demand');
  }

  /** Says that something other than a camera has moved or changed. Feedback looks sooner, and `isSettled` waits for it. */
  sceneChanged(): void {
    this.loop.agenda.note('picture');
  }

  /** Like `sceneChanged`, but has every pixel of the very next frame read, at the cost of a full-size pass. */
  refreshFeedback(): void {
    this.loop.refreshFeedback();
  }

  /** Tries every texture that has failed again, with no wait: the network is back, say, or a signature is renewed. */
  retryFailed(): void {
    for (const record of this.handles.keys()) this.loop.loader.retryNow(record);
    this.loop.tiles?.retry?.();
    this.loop.agenda.note('demand');
  }

  /** After a device loss: takes the new device, and streams everything in again. All else stays as it was. */
  setDevice(device: GPUDevice): void {
    this.setBackend(TextureStreamer.webGpuBackend(device));
  }

  /** @internal */
  setBackend(createBackend: CreateBackend): void {
    this.checkAlive();
    const [old, next] = [this.backend, createBackend(this.backendHost)];
    // What this destroys is the old device's, and must not count against the new one.
    this.compression?.rest();
    this.backend = next;
    this.services.device = next.sourceContext.device;
    this.loop.startOver();
    this.tiles?.destroy();
    this.tiles &&= new LateTiles(this.loop, this.backend);
    for (const material of this.loop.registry.materials) this.publishSlots(material);
    old.destroy();
  }

  /** @internal While there is no device: frees every level, cancels every load, and ends every wait. */
  suspend(): void {
    this.compression?.rest();
    this.loop.startOver();
    this.loop.waiters.abandon();
  }

  /** @internal Gives a texture the settings and the forcing of one that it replaces, in this streamer or in another. */
  inherit(heir: StreamedTexture, old: StreamedTexture): void {
    const { record, loop } = old as TextureHandle;
    if (!this.groups.has(record.settings.group)) this.configureGroup(record.settings.group, record.group);
    this.configureTexture(heir, record.settings);
    if (record.forcedUntil > loop.now) this.force(heir, record.forcedUntil - loop.now);
  }

  /** A snapshot, computed on each call. */
  statistics(): Statistics {
    this.isWatched = true;
    const { updateMs, services, compression, backend } = this;
    const measured = { updateMs, cpuCacheBytes: services.cache.bytes, scratchBytes: compression?.scratchBytes ?? 0 };
    const statistics = gatherStatistics(this.loop, {
      ...measured,
      held: { ...services.memory, feedbackBytes: backend.feedbackBytes },
    });
    this.tiles?.streaming?.amendStatistics(statistics);
    return statistics;
  }

  /** What is blurred now and why, which loads have stalled, and what is set up badly. Computed on each call. */
  diagnostics(): Diagnostics {
    const diagnostics = diagnose(this.loop, this.stallWatch.stalls);
    this.tiles?.streaming?.amendDiagnostics(diagnostics);
    return diagnostics;
  }

  /** Frees every texture and buffer, cancels every load, and ends the workers. */
  destroy(): void {
    for (const texture of this.textures.reverse()) this.removeTexture(texture);
    for (const provider of this.loop.views.providers.splice(0)) provider.close?.();
    this.loop.waiters.abandon();
    this.tiles?.destroy();
    this.backend.destroy();
    this.services.destroy();
    this.compression?.destroy();
    this.frameRequests.end();
    this.stallWatch.stop();
    this.isDestroyed = true;
  }

  private get webGpu(): WebGpuBackend {
    if (this.backend instanceof WebGpuBackend) return this.backend;
    throw new Error('mipstream: that call is for a streamer on a GPUDevice.');
  }

  private settingsWith(base: StreamerSettings, changes: Partial<StreamerSettings>): StreamerSettings {
    const changed = withSettings(base, changes);
    const { cpuCacheBytes = this.ownLimits.cpuCacheBytes, decodeBytes = this.ownLimits.decodeBytes } = changes;
    this.ownLimits = { cpuCacheBytes, decodeBytes };
    // Mode `full` ignores the budget.
    const limits = limitsFor(changed.mode === 'full' ? Number.POSITIVE_INFINITY : changed.budgetBytes);
    return withSettings({ ...changed, ...limits }, this.ownLimits);
  }

  private applyLimits(): void {
    const { compression, loop, services } = this;
    services.cachesAll = this.ownLimits.cpuCacheBytes !== undefined;
    services.cache.trim();
    if (!compression || compression.reservedBytes === loop.budget.scratchBytes) return;
    compression.rest();
    loop.budget.scratchBytes = compression.reservedBytes;
  }

  private checkAlive(): void {
    if (this.isDestroyed) throw new Error('mipstream: this streamer has been destroyed. Create a new one.');
  }

  private checkedViews(seconds: number, views: View | readonly View[]): readonly View[] {
    if (!Array.isArray(views)) this.oneView[0] = views as View;
    const list: readonly View[] = Array.isArray(views) ? views : this.oneView;
    if (typeof seconds !== 'number' || !list.every(isView))
      throw new Error('mipstream: call update(seconds, { position, direction, fovY, width, height }).');
    if (list.length > 1 && new Set(list.map(({ id = MAIN_VIEW }) => id)).size < list.length)
      throw new Error('mipstream: two views of one update have the same id. Give each its own.');
    return list;
  }

  private viewOf(id = this.firstViewId): WatchedView {
    this.checkAlive();
    const view = this.loop.views.find(id);
    if (view) return view;
    throw new Error(`mipstream: there is no view "${id}". Pass it to update() first, in each frame.`);
  }

  private needsFrame(): boolean {
    // The last frame's sample may have found something new.
    if (this.loop.isSettled) this.loop.takeReadbacks();
    return !this.backend.isLost && this.loop.needsFrame;
  }

  private publish(record: TextureRecord): void {
    const handle = this.handles.get(record);
    this.backend.tables.setTexture(record);
    if (handle?.rebind(this.backend)) this.onReallocate?.(handle);
  }

  private publishSlots(material: MaterialRecord): void {
    this.backend.tables.setMaterial(material);
    this.loop.agenda.note('picture');
  }

  private recordsOf(target: TextureTarget): TextureRecord[] {
    if (target instanceof TextureHandle) return [this.recordOf(target)];
    if (typeof target === 'string') return this.loop.registry.texturesNamed(target);
    return this.materialOf(target as StreamedMaterial).slots.flatMap((slot) => slot?.texture ?? []);
  }

  private recordOf(texture: StreamedTexture): TextureRecord {
    if (texture instanceof TextureHandle && this.handles.has(texture.record)) return texture.record;
    throw new Error(`mipstream: the texture ${texture?.name} is not in this streamer. Use one from its addTexture().`);
  }

  private materialOf(material: StreamedMaterial): MaterialRecord {
    if (this.loop.registry.materials.has(material as MaterialRecord)) return material as MaterialRecord;
    throw new Error('mipstream: that material is not in this streamer. Use one from its addMaterial().');
  }
}

function isView(view: View | undefined): boolean {
  return Boolean(view?.position && view.direction);
}

function logNotice({ severity, message }: Notice): void {
  console[severity === 'warning' ? 'warn' : severity](`mipstream: ${message}`);
}
