import { formatBytes } from '../model/bytes.ts';
import type { Readback, ReadbackTag } from '../model/feedback-format.ts';
import { DEFAULT_TEXTURE_SETTINGS, type GroupSettings, type TextureSettings } from '../model/groups.ts';
import { EMPTY_LADDER, type Ladder } from '../model/mips/ladder.ts';
import type { StreamerSettings } from '../model/settings.ts';
import type { TextureShape, TextureSource } from '../model/source.ts';
import type { TextureRecord } from '../model/texture-record.ts';
import type { Pool } from '../model/transfers.ts';
import { Agenda } from './agenda.ts';
import { Budget } from './budget/budget.ts';
import { MemoryCeiling } from './budget/memory-ceiling.ts';
import { Controls } from './demand/controls.ts';
import { Merge, type MergeInputs } from './demand/merge.ts';
import { MAIN_VIEW, type View } from './demand/view.ts';
import { Views } from './demand/views.ts';
import { readsFeedback, type WatchedView } from './demand/watched-view.ts';
import { LoadWaiters } from './load-waiters.ts';
import { Registry } from './registry.ts';
import { advanceFade } from './residency/fade.ts';
import { Loader } from './residency/loader.ts';
import { pixelsWaitingFor } from './residency/open-order.ts';
import { Resizer } from './residency/resizer.ts';
import { CUT_LEVELS } from './tuning.ts';

/** For each view. With more under way a sweep waits; a frame never does. */
const MAX_READBACKS = 4;
const TICKS_PER_SECOND = 60;
const OUT_OF_MEMORY_RETRY_SECONDS = 1;

export interface Notice {
  severity: 'error' | 'warning' | 'info';
  /** One line for a person. It names the texture, where there is one. */
  message: string;
}

/** What the loop needs from the GPU side. */
export interface LoopHost {
  /** It may be another after `startOver`. */
  readonly pool: Pool<TextureRecord>;
  open(record: TextureRecord, signal: AbortSignal): TextureShape | Promise<TextureShape>;
  /** Throws if the device cannot hold such a texture. */
  ladderFor(shape: TextureShape): Ladder;
  readbacksUnderWay(): number;
  /** Whether the GPU has yet to come to a readback of that view. */
  hasQueuedReadback(viewId: string): boolean;
  /** Hands over those that have arrived, in order, up to the first that is not due. */
  drainReadbacks(consume: (readback: Readback) => void, isDue: (tag: ReadbackTag) => boolean): void;
  /**
   * Has the GPU measure some of the textures' resident levels, and answer through `learned`.
   * @returns False if no answer is to be expected.
   */
  measureDetail?(records: readonly TextureRecord[]): boolean;
  viewDropped(id: string): void;
  /** Some texture's slots, or its shape, have changed. */
  usesChanged?(): void;
  /** Something has happened, perhaps between updates, that may change `needsFrame`. */
  requestFrame(): void;
  /** Its shape, its allocation, its bias or its error has changed. */
  textureChanged(record: TextureRecord): void;
  shownChanged(texture: Pick<TextureRecord, 'id' | 'shown'>): void;
  notify(notice: Notice): void;
}

/** What the option `tiles` adds to the loop. */
export interface TileStep {
  /** Whether anything is still to be seen, loaded or faded, and whether another frame would help with that now. */
  readonly isBusy: boolean;
  readonly hasWorkNow?: boolean;
  /** In place of the budget's own. */
  plan(textures: readonly TextureRecord[], settings: StreamerSettings): void;
  takeReadbacks?(): void;
  /** In every update, before any resize starts. @param levels How far a fade moves. */
  advance?(levels: number): void;
  /** The texture has gone, or starts over. */
  drop?(record: TextureRecord): void;
  retry?(): void;
}

/** One frame of streaming: demand, budget, loads, residency, fade. It joins the steps, and touches no GPU. */
export class Loop {
  readonly registry: Registry;
  readonly controls = new Controls();
  readonly views: Views;
  readonly agenda = new Agenda({
    lookAgain: () => {
      for (const { schedule } of this.views.list) schedule.invalidate();
    },
    changed: () => this.host.requestFrame(),
  });
  readonly loader: Loader;
  readonly resizer: Resizer;
  readonly waiters = new LoadWaiters(() => {
    this.agenda.lookIfOwed();
    return this.views.awaitLook();
  });
  readonly budget = new Budget();
  /** Each is called with a texture whose residency or error has changed. */
  readonly observers = new Set<(record: TextureRecord) => void>();
  tiles: TileStep | undefined;
  /** Host time, and its last step, in seconds. */
  now = 0;
  seconds = 0;

  /** The textures whose resident levels the GPU is being asked to measure. */
  unmeasured: readonly TextureRecord[] = [];

  /** Like `now`, but it also runs through frames of which the host says that they take no time. */
  private drawnSeconds = 0;
  private readonly merge: Merge;
  private readonly mergeInputs: MergeInputs;

  constructor(
    readonly host: LoopHost,
    public settings: StreamerSettings,
    maxTextures: number,
    maxMaterials: number,
  ) {
    this.registry = new Registry(maxTextures, maxMaterials);
    this.views = new Views(maxTextures, this);
    this.merge = new Merge(maxTextures, this.views.list);
    this.mergeInputs = { settings, tick: 0, now: 0 };
    this.loader = new Loader({
      now: () => this.now,
      open: (record, signal) => host.open(record, signal),
      pixelsWaitingFor: (record) => pixelsWaitingFor(record, this.views),
      opened: (record, shape) => this.restart(record, shape),
      answered: () => host.requestFrame(),
      failed: (record) => {
        this.changed(record);
        host.notify({ severity: 'error', message: record.error ?? record.name });
      },
    });
    this.resizer = new Resizer(host.pool, {
      reallocated: (record) => {
        this.loader.unstage(record);
        this.changed(record);
      },
      outOfMemory: (record, bytes) => this.lowerCeiling(record, bytes),
      panicked: (reason, bytes) =>
        host.notify({
          severity: 'info',
          message: `Panic stream-out: ${reason}, so ${formatBytes(bytes)} went at once.`,
        }),
    });
  }

  get usesFeedback(): boolean {
    return readsFeedback(this.settings);
  }

  get isSettled(): boolean {
    return !this.agenda.hasWork && this.views.areSettled && this.unmeasured.length === 0 && !this.tiles?.isBusy;
  }

  /** While it is, another frame would only lengthen the GPU's queue. */
  get isWaitingForGpu(): boolean {
    return this.views.list.some(({ id }) => this.host.hasQueuedReadback(id));
  }

  /** Like the opposite of `isSettled`, but false while there is nothing to do until a source or the GPU answers. */
  get needsFrame(): boolean {
    if (this.agenda.hasWorkNow || this.tiles?.hasWorkNow) return true;
    return (!this.waiters.isEmpty || !this.views.areSettled || this.unmeasured.length > 0) && !this.isWaitingForGpu;
  }

  configure(settings: StreamerSettings): void {
    const before = this.settings;
    this.settings = settings;
    this.agenda.note('rules');
    if (settings.budgetBytes !== before.budgetBytes) this.budget.ceiling = new MemoryCeiling();
    if (settings.lodBias !== before.lodBias)
      for (const record of this.registry.textures) this.applySettings(record, record.settings);
    if (settings.mode !== before.mode || settings.feedback !== before.feedback)
      for (const view of this.views.list) this.cut(view);
  }

  configureGroup(name: string, changes: Partial<GroupSettings>): void {
    this.controls.configureGroup(name, changes);
    for (const record of this.registry.textures)
      if (record.settings.group === name) this.applySettings(record, record.settings);
  }

  configureTexture(record: TextureRecord, changes: Partial<TextureSettings>): void {
    this.applySettings(record, this.controls.checked(record.settings, changes));
    if ('lossless' in changes) this.registry.markUsesChanged();
  }

  add(name: string, source: TextureSource, settings: Partial<TextureSettings>): TextureRecord {
    // Before it is registered, so that a bad setting leaves nothing behind.
    const checked = this.controls.checked(DEFAULT_TEXTURE_SETTINGS, settings);
    const record = this.registry.addTexture(name, source);
    this.views.makeRoom(record.id);
    this.forget(record);
    this.applySettings(record, checked);
    return record;
  }

  remove(record: TextureRecord): void {
    // A host's callback may remove it in mid-update, while it is still on the agenda.
    this.loader.suspend(record, Number.POSITIVE_INFINITY);
    this.tiles?.drop?.(record);
    this.resizer.release(record);
    this.registry.removeTexture(record);
    this.agenda.note('rules');
  }

  markDrawn(record: TextureRecord): void {
    this.controls.markDrawn(record, this.now);
    this.merge.revisit(record.id);
  }

  /** 0 seconds releases it. */
  force(record: TextureRecord, seconds: number): void {
    this.controls.force(record, this.now, seconds);
    this.merge.revisit(record.id);
    this.agenda.note('rules');
  }

  /** Takes the measure of the next level that the texture's detail lacks. */
  learned(record: TextureRecord, mean: number, worst: number): void {
    record.detail?.learn(mean, worst);
    this.merge.revisit(record.id);
    this.agenda.note('demand');
  }

  /** Drops every level and opens every source again, since another device may want other formats. */
  startOver(): void {
    for (const record of this.registry.textures) {
      this.loader.startOver(record);
      this.restart(record, undefined);
    }
    this.resizer.pool = this.host.pool;
    this.budget.ceiling = new MemoryCeiling();
    for (const view of this.views.list) {
      view.schedule.dropUnanswered();
      this.cut(view);
    }
  }

  /** Has the next frame of each view read whole, and takes the scene to stand as it is then. */
  refreshFeedback(): void {
    for (const { schedule, motion } of this.views.list) {
      schedule.requestSweep('exact');
      motion.forgetApproaches();
    }
    this.merge.revisitAll();
    this.host.requestFrame();
  }

  update(seconds: number, hostViews: readonly View[]): void {
    const { settings, budget, loader, resizer, agenda, views } = this;
    this.now += seconds;
    this.seconds = seconds;
    resizer.counts.frameBytes = 0;
    this.followViews(hostViews);
    if (loader.collect(agenda.textures)) this.agenda.note('rules');
    if (budget.ceiling.isLowered && budget.ceiling.relieve(settings.budgetBytes, this.now)) this.agenda.note('rules');
    if (this.updateDemand(hostViews)) agenda.note('demand');

    // With the same demand and nothing under way, the rest would only repeat its answer.
    const { hasWork } = agenda;
    // A wait must end, also where the host lets no time pass.
    const isInstant = settings.fadeRate === 0 || settings.mode === 'full' || (seconds === 0 && !this.waiters.isEmpty);
    const fadeLevels = isInstant ? Number.POSITIVE_INFINITY : settings.fadeRate * seconds;
    if (hasWork) {
      this.updateBudget();
      resizer.advance(settings.uploadBytesPerFrame);
      this.fade(fadeLevels);
    }
    this.tiles?.advance?.(fadeLevels);
    if (hasWork) {
      loader.dispatch(agenda.textures, settings, this.drawnSeconds);
      resizer.start(agenda.textures, budget.capacity.budgetBytes);
      agenda.review();
      if (!agenda.hasWorkNow) agenda.lookIfOwed();
    }
    if (this.unmeasured.length > 0 && !this.host.measureDetail?.(this.unmeasured)) this.unmeasured = [];
    this.planFeedback(hostViews);
    if (!this.waiters.isEmpty && !agenda.isPlanPutOff)
      this.waiters.update(this.registry.textures, this.now, views.areAllAbsent || settings.frozen, this.tiles?.isBusy);
  }

  /** In place of an update while there is no device: the views are known, and draw no feedback. Waits still time out. */
  idle(seconds: number, hostViews: readonly View[]): void {
    this.waiters.skip(seconds);
    this.waiters.abandon(this.now);
    for (const view of hostViews) this.watched(view).schedule.dropUnanswered();
  }

  /** Takes in the readbacks that have arrived. Each update does; a host that rests may do so between them. */
  takeReadbacks(): void {
    this.host.drainReadbacks(this.takeReadback, this.isReadbackDue);
    this.tiles?.takeReadbacks?.();
  }

  private watched({ id = MAIN_VIEW }: View): WatchedView {
    return this.views.find(id) ?? this.views.add(id);
  }

  private followViews(hostViews: readonly View[]): void {
    let drawnSeconds = 0;
    for (let index = 0; index < hostViews.length; index++) {
      const view = this.watched(hostViews[index]);
      const before = view.schedule.seconds;
      view.isQueued = this.host.hasQueuedReadback(view.id);
      view.follow(hostViews[index], this.settings, this);
      drawnSeconds = Math.max(drawnSeconds, view.schedule.seconds - before);
    }
    this.drawnSeconds += Math.max(drawnSeconds, this.seconds);
    for (let view = this.views.dropAbsent(); view; view = this.views.dropAbsent()) {
      this.merge.revisitAll();
      this.host.viewDropped(view.id);
    }
  }

  private updateDemand(hostViews: readonly View[]): boolean {
    const { registry, mergeInputs, settings, views } = this;
    const uses = registry.takeChangedUses();
    if (uses) {
      for (const { id } of registry.materials) views.makeRoom(0, id);
      views.uses.set(uses);
      this.merge.revisitAll();
      this.host.usesChanged?.();
      this.agenda.note('demand');
    }
    for (let index = 0; index < hostViews.length; index++) {
      const view = this.watched(hostViews[index]);
      const { tracker, estimator } = view;
      const others = this.controls.otherViewpoints(hostViews[index], tracker, index === 0 ? this : undefined);
      estimator.run(tracker.viewpoint, others, view.seconds > 0, index === 0);
      if (tracker.cut || (tracker.moved && !uses && estimator.meanChange > CUT_LEVELS)) this.cut(view);
      view.lookAhead();
    }
    this.takeReadbacks();
    if (settings.frozen) return false;

    mergeInputs.settings = settings;
    mergeInputs.tick = Math.round(this.drawnSeconds * TICKS_PER_SECOND) + 1;
    mergeInputs.now = this.now;
    return this.merge.run(registry.texturesById, mergeInputs);
  }

  private planFeedback(hostViews: readonly View[]): void {
    if (this.host.readbacksUnderWay() >= MAX_READBACKS * this.views.list.length) return;
    for (let index = 0; index < hostViews.length; index++) {
      const { takesFeedback, tracker, schedule, motion } = this.watched(hostViews[index]);
      if (takesFeedback && tracker.usable) schedule.plan(this.agenda.hasWork, motion.camera === 'turning');
    }
  }

  private readonly isReadbackDue = ({ viewId, frame }: ReadbackTag): boolean => {
    const view = this.views.find(viewId);
    return !view || view.schedule.frame - frame >= this.settings.readbackDelayFrames || view.schedule.frame < frame;
  };

  private readonly takeReadback = (readback: Readback): void => {
    const view = this.views.find(readback.viewId);
    // It may be from an earlier view of the same id.
    if (!view || readback.frame > view.schedule.frame) return;
    view.schedule.answered(readback);
    if (!view.sightings.add(readback, view.schedule.isStill)) return;
    // A sample that disagrees with an exact answer shows that the scene itself has changed.
    if (readback.atRest && !readback.exact) view.schedule.invalidate();
    this.agenda.note('demand');
  };

  private updateBudget(): void {
    const { budget } = this;
    const { textures } = this.registry;
    const shortfallBefore = budget.shortfall;
    if (!this.agenda.takePlanTurn(textures.length)) return;
    (this.tiles ?? budget).plan(textures, this.settings);
    this.agenda.review(textures);
    const { tolerance, fitBy, mode } = this.settings;
    const needsDetail =
      mode !== 'full' && (tolerance > 0 || (budget.isShort && fitBy === 'error' && mode !== 'distance'));
    if (needsDetail || this.unmeasured.length > 0) this.unmeasured = needsDetail ? textures.filter(awaitsMeasure) : [];
    if (budget.shortfall === undefined || budget.shortfall === shortfallBefore) return;
    this.host.notify({
      severity: 'warning',
      message: `${budget.shortfall}. Raise the budget from ${formatBytes(budget.capacity.budgetBytes)}.`,
    });
  }

  private fade(levels: number): void {
    for (const record of this.agenda.textures) {
      if (record.shown === record.resident && record.kept <= record.resident) continue;
      if (!advanceFade(record, levels)) continue;
      this.host.shownChanged(record);
      this.agenda.note('fade');
    }
  }

  private applySettings(record: TextureRecord, settings: TextureSettings): void {
    this.controls.apply(record, settings, this.settings.lodBias);
    this.host.textureChanged(record);
    this.merge.revisit(record.id);
    this.agenda.note('texture');
  }

  private restart(record: TextureRecord, shape: TextureShape | undefined): void {
    const ladder = shape ? this.host.ladderFor(shape) : EMPTY_LADDER;
    this.tiles?.drop?.(record);
    this.resizer.release(record);
    record.restart(shape, ladder);
    this.registry.markUsesChanged();
    this.forget(record);
    this.changed(record);
    this.agenda.note('texture');
  }

  private changed(record: TextureRecord): void {
    this.host.textureChanged(record);
    this.agenda.note('residency');
    for (const observer of this.observers) observer(record);
  }

  private cut(view: WatchedView): void {
    view.schedule.requestSweep('sample');
    view.motion.reset();
    this.agenda.note('rules');
    for (const { id } of this.registry.textures) {
      view.forget(id);
      this.merge.forget(id);
    }
  }

  private forget({ id }: TextureRecord): void {
    for (const view of this.views.list) view.forget(id);
    this.merge.forget(id);
  }

  private lowerCeiling(record: TextureRecord, bytes: number): void {
    this.budget.ceiling.lower(Math.min(this.budget.capacity.workingBytes, this.resizer.usedBytes + bytes), this.now);
    this.loader.suspend(record, this.now + OUT_OF_MEMORY_RETRY_SECONDS);
    this.agenda.note('rules');
    const lowered = `The working budget is now ${formatBytes(this.budget.ceiling.bytes)}.`;
    this.host.notify({
      severity: 'warning',
      message: `${record.name}: out of GPU memory for ${formatBytes(bytes)}. ${lowered}`,
    });
  }
}

/** One that holds no more than its tail, and would not with memory to spare, has nothing to decide. */
function awaitsMeasure({ detail, resident, wanted, leftOut, ladder, claim }: TextureRecord): boolean {
  return claim === 'needed' && wanted - leftOut < ladder.tail && resident < (detail?.knownFrom ?? 0);
}
