import { planEviction } from './budget/evict.ts';
import { type Capacity, Fit } from './budget/fit.ts';
import { MemoryCeiling } from './budget/memory-ceiling.ts';
import { Controls } from './demand/controls.ts';
import { Estimator } from './demand/estimator.ts';
import { DEFAULT_TEXTURE_SETTINGS, type GroupSettings, type TextureSettings } from './demand/groups.ts';
import { Merge, type MergeInputs } from './demand/merge.ts';
import { type Readback, Sightings } from './demand/sightings.ts';
import { type View, ViewTracker } from './demand/view.ts';
import { FeedbackSchedule } from './feedback/schedule.ts';
import { formatBytes } from './inspect/text.ts';
import { LoadWaiters } from './load-waiters.ts';
import { EMPTY_LADDER, type Ladder } from './mips/ladder.ts';
import { Registry } from './registry.ts';
import { advanceFade, fadeTarget } from './residency/fade.ts';
import { Loader } from './residency/loader.ts';
import type { TextureRecord } from './residency/record.ts';
import { type Pool, Resizer } from './residency/resizer.ts';
import type { StreamerSettings } from './settings.ts';
import type { TextureShape, TextureSource } from './sources/source.ts';

/** A mean change of the estimates, in levels per frame, that only a teleport causes. */
const TELEPORT_LEVELS = 0.4;
const OUT_OF_MEMORY_RETRY_SECONDS = 1;

export interface Notice {
  severity: 'error' | 'warning' | 'info';
  /** One line for a person. It names the texture, where there is one. */
  message: string;
}

/** What the loop needs from the GPU side. */
export interface LoopHost {
  readonly pool: Pool;
  open(record: TextureRecord, signal: AbortSignal): TextureShape | Promise<TextureShape>;
  /** Throws if the device cannot hold such a texture. */
  ladderFor(shape: TextureShape): Ladder;
  drainReadbacks(consume: (readback: Readback) => void, lastFrame: number): void;
  /** Its shape, its allocation, its bias or its error has changed. */
  textureChanged(record: TextureRecord): void;
  shownChanged(texture: Pick<TextureRecord, 'id' | 'shown'>): void;
  notify(notice: Notice): void;
}

/** One frame of streaming: demand, budget, loads, residency, fade. It joins the steps, and touches no GPU. */
export class Loop {
  readonly registry: Registry;
  readonly controls = new Controls();
  readonly view = new ViewTracker();
  readonly schedule = new FeedbackSchedule();
  readonly estimator: Estimator;
  readonly sightings: Sightings;
  readonly loader: Loader;
  readonly resizer: Resizer;
  readonly waiters = new LoadWaiters();
  readonly capacity: Capacity = { budgetBytes: 0, workingBytes: 0, marginBytes: 0 };
  /** Each is called with a texture whose residency or error has changed. */
  readonly observers = new Set<(record: TextureRecord) => void>();
  /** Host time, in seconds. */
  now = 0;
  /** Whether anything is still to be loaded, evicted or faded. */
  busy = true;

  private readonly merge: Merge;
  private readonly fit = new Fit();
  private readonly mergeInputs: MergeInputs;
  private memoryCeiling = new MemoryCeiling();
  /** Since the budget last looked. */
  private texturesChanged = false;

  constructor(
    readonly host: LoopHost,
    public settings: StreamerSettings,
    maxTextures: number,
    maxMaterials: number,
  ) {
    this.registry = new Registry(maxTextures, maxMaterials);
    this.estimator = new Estimator(maxTextures, maxMaterials);
    this.sightings = new Sightings(maxTextures);
    this.merge = new Merge(maxTextures, this.estimator, this.sightings);
    this.mergeInputs = { settings, frame: 0, now: 0, feedbackIsFresh: false, screenPixels: 0, viewBoostLevels: 0 };
    this.loader = new Loader({
      open: (record, signal) => host.open(record, signal),
      opened: (record, shape) => this.restart(record, shape),
      failed: (record) => {
        this.changed(record);
        host.notify({ severity: 'error', message: record.error ?? record.name });
      },
    });
    this.resizer = new Resizer(host.pool, {
      reallocated: (record) => this.changed(record),
      outOfMemory: (record, bytes) => this.lowerCeiling(record, bytes),
      panicked: (reason, bytes) =>
        host.notify({
          severity: 'info',
          message: `Panic stream-out: ${reason}, so ${formatBytes(bytes)} went at once.`,
        }),
    });
  }

  get usesFeedback(): boolean {
    const { mode, feedback } = this.settings;
    return feedback && (mode === 'hybrid' || mode === 'feedback');
  }

  get isSettled(): boolean {
    return !this.busy && (!this.usesFeedback || this.schedule.isCovered || !this.schedule.isFresh);
  }

  configure(settings: StreamerSettings): void {
    const before = this.settings;
    this.settings = settings;
    this.busy = true;
    if (settings.budgetBytes !== before.budgetBytes) this.memoryCeiling = new MemoryCeiling();
    if (settings.lodBias !== before.lodBias)
      for (const record of this.registry.textures) this.configureTexture(record, {});
    if (settings.mode !== before.mode || settings.feedback !== before.feedback) this.cut();
  }

  configureGroup(name: string, changes: Partial<GroupSettings>): void {
    this.controls.configureGroup(name, changes);
    for (const record of this.registry.textures) if (record.settings.group === name) this.configureTexture(record, {});
  }

  configureTexture(record: TextureRecord, changes: Partial<TextureSettings>): void {
    record.settings = this.controls.checked(record.settings, changes);
    this.controls.resolve(record, this.settings.lodBias);
    this.host.textureChanged(record);
    this.schedule.invalidate();
    this.busy = true;
  }

  add(name: string, source: TextureSource, settings: Partial<TextureSettings>): TextureRecord {
    // Before it is registered, so that a bad setting leaves nothing behind.
    const checked = this.controls.checked(DEFAULT_TEXTURE_SETTINGS, settings);
    const record = this.registry.addTexture(name, source);
    this.forget(record);
    this.configureTexture(record, checked);
    return record;
  }

  remove(record: TextureRecord): void {
    this.loader.cancel(record);
    this.resizer.release(record);
    this.registry.removeTexture(record);
    this.busy = true;
  }

  markDrawn(record: TextureRecord): void {
    record.drawnAt = this.now;
  }

  /** Drops every level and opens every source again, since another device may want other formats. */
  startOver(): void {
    for (const record of this.registry.textures) {
      this.loader.cancel(record);
      record.blocked = false;
      record.error = undefined;
      this.restart(record, undefined);
    }
    this.memoryCeiling = new MemoryCeiling();
    this.schedule.dropUnanswered();
    this.cut();
  }

  update(seconds: number, view: View): void {
    const { textures } = this.registry;
    const { settings } = this;
    this.now += seconds;
    this.view.follow(view);
    this.schedule.beginUpdate(seconds > 0, this.view.moved);
    this.resizer.counts.frameBytes = 0;
    if (this.loader.collect(textures, this.now)) this.busy = true;
    if (this.memoryCeiling.relieve(settings.budgetBytes, this.now)) this.busy = true;

    // With the same demand and nothing under way, the rest would only repeat its answer.
    if (this.updateDemand(view, seconds > 0) || this.busy) {
      this.updateBudget();
      this.resizer.advance(textures, settings.uploadBytesPerFrame);
      this.fade(seconds);
      this.loader.dispatch(textures, settings, this.schedule.frame);
      this.resizer.start(textures, this.capacity.budgetBytes);
      this.busy = this.texturesChanged || textures.some(hasWorkLeft);
    }
    if (!this.waiters.isEmpty) this.waiters.update(textures, this.now, this.knowsDemand);
  }

  private readonly knowsDemand = (frame: number): boolean =>
    !this.usesFeedback || !this.schedule.isFresh || this.schedule.hasAnswered(frame);

  private updateDemand(hostView: View, isNewFrame: boolean): boolean {
    const { registry, estimator, view, mergeInputs, settings, schedule } = this;
    const uses = registry.takeChangedUses();
    if (uses) estimator.setUses(uses);
    estimator.run(
      registry.textures,
      view.viewpoint,
      this.controls.otherViewpoints(hostView, view, this.now),
      isNewFrame,
    );
    if (view.cut || (view.moved && !uses && estimator.meanChange > TELEPORT_LEVELS)) this.cut();
    this.host.drainReadbacks(this.takeReadback, schedule.frame - settings.readbackDelayFrames);
    if (settings.frozen) return false;

    mergeInputs.settings = settings;
    mergeInputs.frame = schedule.frame;
    mergeInputs.now = this.now;
    mergeInputs.feedbackIsFresh = this.usesFeedback && schedule.isFresh;
    mergeInputs.screenPixels = view.width * view.height;
    mergeInputs.viewBoostLevels = view.boostLevels;
    return this.merge.run(registry.textures, mergeInputs);
  }

  private readonly takeReadback = (readback: Readback): void => {
    this.schedule.answered(readback);
    if (this.sightings.add(readback, this.registry.textures)) this.schedule.invalidate();
  };

  private updateBudget(): void {
    const { capacity, settings, fit } = this;
    const shortfallBefore = fit.shortfall;
    this.texturesChanged = false;
    capacity.budgetBytes =
      settings.mode === 'full' ? Number.POSITIVE_INFINITY : Math.max(0, settings.budgetBytes - settings.reserveBytes);
    capacity.workingBytes = Math.min(capacity.budgetBytes, this.memoryCeiling.bytes);
    capacity.marginBytes = settings.marginBytes;
    fit.run(this.registry.textures, capacity);
    planEviction(this.registry.textures, capacity);
    if (fit.shortfall === undefined || fit.shortfall === shortfallBefore) return;
    this.host.notify({
      severity: 'warning',
      message: `${fit.shortfall}. Raise the budget from ${formatBytes(capacity.budgetBytes)}.`,
    });
  }

  private fade(seconds: number): void {
    const { fadeRate, mode } = this.settings;
    const levels = fadeRate === 0 || mode === 'full' ? Number.POSITIVE_INFINITY : fadeRate * seconds;
    for (const record of this.registry.textures) {
      if (record.shown === record.resident && record.kept <= record.resident) continue;
      if (!advanceFade(record, levels)) continue;
      this.host.shownChanged(record);
      // A sharper cut-out has other holes, with other things behind them.
      this.schedule.invalidate();
    }
  }

  private restart(record: TextureRecord, shape: TextureShape | undefined): void {
    const ladder = shape ? this.host.ladderFor(shape) : EMPTY_LADDER;
    this.resizer.release(record);
    record.shape = shape;
    record.outdated = false;
    record.reset(ladder);
    this.registry.markUsesChanged();
    this.forget(record);
    this.changed(record);
  }

  private changed(record: TextureRecord): void {
    this.host.textureChanged(record);
    this.schedule.invalidate();
    this.texturesChanged = this.busy = true;
    for (const observer of this.observers) observer(record);
  }

  private cut(): void {
    this.schedule.requestExact();
    for (const record of this.registry.textures) this.forget(record);
  }

  private forget({ id }: TextureRecord): void {
    this.sightings.forget(id, this.schedule.nextFrame);
    this.merge.forget(id);
  }

  private lowerCeiling(record: TextureRecord, bytes: number): void {
    this.memoryCeiling.lower(Math.min(this.capacity.workingBytes, this.resizer.usedBytes + bytes), this.now);
    this.loader.cancel(record);
    record.blocked = true;
    record.retryAt = this.now + OUT_OF_MEMORY_RETRY_SECONDS;
    this.texturesChanged = true;
    const lowered = `The working budget is now ${formatBytes(this.memoryCeiling.bytes)}.`;
    this.host.notify({
      severity: 'warning',
      message: `${record.name}: out of GPU memory for ${formatBytes(bytes)}. ${lowered}`,
    });
  }
}

function hasWorkLeft(record: TextureRecord): boolean {
  if (record.request || record.resize || record.kept > record.resident || record.shown !== fadeTarget(record))
    return true;
  if (record.allocation && record.allocation.state !== 'valid') return true;
  return !record.blocked && (record.needsOpening || record.granted < record.resident);
}
