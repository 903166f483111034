import { formatBytes } from '../model/bytes.ts';
import type { Readback } from '../model/feedback-format.ts';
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
import { Estimator } from './demand/estimator.ts';
import { FeedbackSchedule } from './demand/feedback-schedule.ts';
import { Merge, type MergeInputs } from './demand/merge.ts';
import { Motion } from './demand/motion.ts';
import { Sightings } from './demand/sightings.ts';
import { type View, ViewTracker } from './demand/view.ts';
import { LoadWaiters } from './load-waiters.ts';
import { Registry } from './registry.ts';
import { advanceFade } from './residency/fade.ts';
import { Loader } from './residency/loader.ts';
import { Resizer } from './residency/resizer.ts';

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
  readonly pool: Pool<TextureRecord>;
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
  readonly agenda = new Agenda(this.schedule);
  readonly estimator: Estimator;
  readonly sightings: Sightings;
  readonly motion: Motion;
  readonly loader: Loader;
  readonly resizer: Resizer;
  readonly waiters = new LoadWaiters();
  readonly budget = new Budget();
  /** Each is called with a texture whose residency or error has changed. */
  readonly observers = new Set<(record: TextureRecord) => void>();
  /** Host time, in seconds. */
  now = 0;

  private readonly merge: Merge;
  private readonly mergeInputs: MergeInputs;

  constructor(
    readonly host: LoopHost,
    public settings: StreamerSettings,
    maxTextures: number,
    maxMaterials: number,
  ) {
    this.registry = new Registry(maxTextures, maxMaterials);
    this.estimator = new Estimator(maxTextures, maxMaterials);
    this.sightings = new Sightings(maxTextures);
    this.motion = new Motion(maxTextures);
    this.merge = new Merge(maxTextures, this.estimator, this.sightings, this.motion);
    this.mergeInputs = { settings, frame: 0, now: 0, feedbackIsFresh: false, screenPixels: 0, viewBoostLevels: 0 };
    this.loader = new Loader({
      now: () => this.now,
      open: (record, signal) => host.open(record, signal),
      opened: (record, shape) => this.restart(record, shape),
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
    const { mode, feedback } = this.settings;
    return feedback && (mode === 'hybrid' || mode === 'feedback');
  }

  get isSettled(): boolean {
    if (this.agenda.hasWork || this.motion.camera !== 'none') return false;
    return !this.usesFeedback || this.schedule.isCovered || !this.schedule.isFresh;
  }

  configure(settings: StreamerSettings): void {
    const before = this.settings;
    this.settings = settings;
    this.agenda.note('rules');
    if (settings.budgetBytes !== before.budgetBytes) this.budget.ceiling = new MemoryCeiling();
    if (settings.lodBias !== before.lodBias)
      for (const record of this.registry.textures) this.applySettings(record, record.settings);
    if (settings.mode !== before.mode || settings.feedback !== before.feedback) this.cut();
  }

  configureGroup(name: string, changes: Partial<GroupSettings>): void {
    this.controls.configureGroup(name, changes);
    for (const record of this.registry.textures)
      if (record.settings.group === name) this.applySettings(record, record.settings);
  }

  configureTexture(record: TextureRecord, changes: Partial<TextureSettings>): void {
    this.applySettings(record, this.controls.checked(record.settings, changes));
  }

  add(name: string, source: TextureSource, settings: Partial<TextureSettings>): TextureRecord {
    // Before it is registered, so that a bad setting leaves nothing behind.
    const checked = this.controls.checked(DEFAULT_TEXTURE_SETTINGS, settings);
    const record = this.registry.addTexture(name, source);
    this.forget(record);
    this.applySettings(record, checked);
    return record;
  }

  remove(record: TextureRecord): void {
    // A host's callback may remove it in mid-update, while it is still on the agenda.
    this.loader.suspend(record, Number.POSITIVE_INFINITY);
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

  /** Drops every level and opens every source again, since another device may want other formats. */
  startOver(): void {
    for (const record of this.registry.textures) {
      this.loader.startOver(record);
      this.restart(record, undefined);
    }
    this.budget.ceiling = new MemoryCeiling();
    this.schedule.dropUnanswered();
    this.cut();
  }

  update(seconds: number, view: View): void {
    const { settings, budget, loader, resizer, agenda } = this;
    this.now += seconds;
    this.view.follow(view);
    if (settings.mode === 'hybrid') this.motion.followCamera(this.view.forward, this.view.moved, seconds);
    this.schedule.beginUpdate(seconds > 0, this.view.moved);
    resizer.counts.frameBytes = 0;
    if (loader.collect(agenda.textures)) this.agenda.note('rules');
    if (budget.ceiling.isLowered && budget.ceiling.relieve(settings.budgetBytes, this.now)) this.agenda.note('rules');
    if (this.updateDemand(view, seconds > 0)) agenda.note('demand');
    if (budget.setHeadroom(this.motion.isGoingSomewhere && !settings.frozen)) agenda.note('demand');

    // With the same demand and nothing under way, the rest would only repeat its answer.
    if (agenda.hasWork) {
      this.updateBudget();
      resizer.advance(agenda.textures, settings.uploadBytesPerFrame);
      this.fade(seconds);
      loader.dispatch(agenda.textures, settings, this.schedule.frame);
      resizer.start(agenda.textures, budget.capacity.budgetBytes);
      agenda.review();
    }
    if (!this.waiters.isEmpty && !agenda.isPlanPutOff)
      this.waiters.update(this.registry.textures, this.now, this.knowsDemand);
  }

  private readonly knowsDemand = (frame: number): boolean =>
    !this.usesFeedback || !this.schedule.isFresh || this.schedule.hasAnswered(frame);

  private updateDemand(hostView: View, isNewFrame: boolean): boolean {
    const { registry, estimator, view, mergeInputs, settings, schedule } = this;
    const uses = registry.takeChangedUses();
    if (uses) {
      estimator.setUses(uses);
      this.merge.revisitAll();
    }
    estimator.run(view.viewpoint, this.controls.otherViewpoints(hostView, view, this), isNewFrame);
    if (view.cut || (view.moved && !uses && estimator.meanChange > TELEPORT_LEVELS)) this.cut();
    this.host.drainReadbacks(this.takeReadback, schedule.frame - settings.readbackDelayFrames);
    if (settings.frozen) return false;

    mergeInputs.settings = settings;
    mergeInputs.frame = schedule.frame;
    mergeInputs.now = this.now;
    mergeInputs.feedbackIsFresh = this.usesFeedback && schedule.isFresh;
    mergeInputs.screenPixels = view.width * view.height;
    mergeInputs.viewBoostLevels = view.boostLevels;
    return this.merge.run(registry.texturesById, mergeInputs);
  }

  private readonly takeReadback = (readback: Readback): void => {
    this.schedule.answered(readback);
    if (this.sightings.add(readback)) this.agenda.note('picture');
  };

  private updateBudget(): void {
    const { budget } = this;
    const { textures } = this.registry;
    const shortfallBefore = budget.shortfall;
    if (!this.agenda.takePlanTurn(textures.length)) return;
    budget.plan(textures, this.settings);
    this.agenda.review(textures);
    if (budget.shortfall === undefined || budget.shortfall === shortfallBefore) return;
    this.host.notify({
      severity: 'warning',
      message: `${budget.shortfall}. Raise the budget from ${formatBytes(budget.capacity.budgetBytes)}.`,
    });
  }

  private fade(seconds: number): void {
    const { fadeRate, mode } = this.settings;
    const levels = fadeRate === 0 || mode === 'full' ? Number.POSITIVE_INFINITY : fadeRate * seconds;
    for (const record of this.agenda.textures) {
      if (record.shown === record.resident && record.kept <= record.resident) continue;
      if (!advanceFade(record, levels)) continue;
      this.host.shownChanged(record);
      // A sharper cut-out has other holes, with other things behind them.
      this.agenda.note('picture');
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

  private cut(): void {
    this.schedule.requestExact();
    this.agenda.note('rules');
    this.motion.reset();
    for (const record of this.registry.textures) this.forget(record);
  }

  private forget({ id }: TextureRecord): void {
    this.sightings.forget(id, this.schedule.nextFrame);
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
