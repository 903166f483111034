import { planEviction } from './budget/evict.ts';
import { type Capacity, Fit } from './budget/fit.ts';
import { Estimator } from './demand/estimator.ts';
import { Merge, type MergeInputs } from './demand/merge.ts';
import { type Readback, Sightings } from './demand/sightings.ts';
import { type View, ViewTracker } from './demand/view.ts';
import { FeedbackSchedule } from './feedback/schedule.ts';
import { formatBytes } from './inspect/text.ts';
import { TAIL_SIZE } from './mips/chain.ts';
import type { Ladder } from './mips/ladder.ts';
import { Registry } from './registry.ts';
import { advanceFade, fadeTarget } from './residency/fade.ts';
import { Loader } from './residency/loader.ts';
import type { TextureRecord } from './residency/record.ts';
import { type Pool, Resizer } from './residency/resizer.ts';
import type { StreamerSettings } from './settings.ts';
import type { TextureShape } from './sources/source.ts';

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
  ladderFor(record: TextureRecord, shape: TextureShape): Ladder;
  drainReadbacks(consume: (readback: Readback) => void): void;
  /** Its shape, its allocation or its error has changed. */
  textureChanged(record: TextureRecord): void;
  shownChanged(record: TextureRecord): void;
  notify(notice: Notice): void;
}

/** One frame of streaming: demand, budget, loads, residency, fade. It joins the steps, and touches no GPU. */
export class Loop {
  readonly registry: Registry;
  readonly view = new ViewTracker();
  readonly schedule = new FeedbackSchedule();
  readonly estimator: Estimator;
  readonly sightings: Sightings;
  readonly fit = new Fit();
  readonly loader: Loader;
  readonly resizer: Resizer;
  readonly capacity: Capacity = { budgetBytes: 0, workingBytes: 0, marginBytes: 0 };
  /** Host time, in seconds. */
  now = 0;
  /** Whether anything is still to be loaded, evicted or faded. */
  busy = true;

  private readonly merge: Merge;
  private readonly viewpoints = [this.view.viewpoint];
  private readonly mergeInputs: MergeInputs;
  private memoryCeiling = Number.POSITIVE_INFINITY;

  constructor(
    private readonly host: LoopHost,
    public settings: StreamerSettings,
    maxTextures: number,
    maxMaterials: number,
  ) {
    this.registry = new Registry(maxTextures, maxMaterials);
    this.estimator = new Estimator(maxTextures, maxMaterials);
    this.sightings = new Sightings(maxTextures);
    this.merge = new Merge(maxTextures, this.estimator, this.sightings);
    this.mergeInputs = { frame: 0, mode: settings.mode, lodBias: 0, feedbackIsFresh: false, screenPixels: 0 };
    this.loader = new Loader({
      open: (record, signal) => host.open(record, signal),
      opened: (record, shape) => this.adoptShape(record, shape),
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

  configure(settings: StreamerSettings): void {
    const before = this.settings;
    this.settings = settings;
    this.busy = true;
    if (settings.budgetBytes !== before.budgetBytes) this.memoryCeiling = Number.POSITIVE_INFINITY;
    if (settings.lodBias !== before.lodBias) for (const record of this.registry.textures) this.changed(record);
    if (settings.mode !== before.mode || settings.feedback !== before.feedback) this.cut();
  }

  remove(record: TextureRecord): void {
    this.loader.cancel(record);
    this.resizer.release(record);
    this.registry.removeTexture(record);
    this.busy = true;
  }

  update(seconds: number, view: View): void {
    const { textures } = this.registry;
    const { settings } = this;
    this.now += seconds;
    this.view.follow(view);
    this.schedule.beginUpdate(seconds > 0, this.view.moved);
    this.loader.collect(textures, this.now);

    this.updateDemand();
    this.updateBudget();
    this.resizer.advance(textures, settings.uploadBytesPerFrame);
    this.fade(seconds);
    this.loader.dispatch(textures, settings, this.schedule.frame);
    this.resizer.start(textures, this.capacity.budgetBytes);
    this.busy = textures.some(hasWorkLeft);
  }

  private updateDemand(): void {
    const { registry, estimator, view, mergeInputs, settings } = this;
    const uses = registry.takeChangedUses();
    if (uses) estimator.setUses(uses);
    estimator.run(registry.textures, this.viewpoints);
    if (view.cut || (view.moved && !uses && estimator.meanChange > TELEPORT_LEVELS)) this.cut();
    this.host.drainReadbacks(this.takeReadback);

    mergeInputs.frame = this.schedule.frame;
    mergeInputs.mode = settings.mode;
    mergeInputs.lodBias = settings.lodBias;
    mergeInputs.feedbackIsFresh = this.usesFeedback && this.schedule.isFresh;
    mergeInputs.screenPixels = view.width * view.height;
    this.merge.run(registry.textures, mergeInputs);
  }

  private readonly takeReadback = (readback: Readback): void => {
    this.schedule.answered(readback);
    if (this.sightings.add(readback, this.registry.textures)) this.schedule.invalidate();
  };

  private updateBudget(): void {
    const { capacity, settings, fit } = this;
    const tailSizeBefore = fit.tailSize;
    capacity.budgetBytes = settings.mode === 'full' ? Number.POSITIVE_INFINITY : settings.budgetBytes;
    capacity.workingBytes = Math.min(capacity.budgetBytes, this.memoryCeiling);
    capacity.marginBytes = settings.marginBytes;
    fit.run(this.registry.textures, capacity);
    planEviction(this.registry.textures, capacity);
    if (fit.tailSize >= tailSizeBefore) return;
    const outcome =
      fit.tailSize > 0 ? `They shrink from ${TAIL_SIZE} to ${fit.tailSize} pixels` : 'Some textures show a placeholder';
    const message = `The tails alone do not fit in ${formatBytes(capacity.budgetBytes)}. ${outcome}; raise the budget.`;
    this.host.notify({ severity: 'warning', message });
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

  private adoptShape(record: TextureRecord, shape: TextureShape): void {
    const ladder = this.host.ladderFor(record, shape);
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
    this.memoryCeiling = 0.9 * Math.min(this.capacity.workingBytes, this.resizer.usedBytes + bytes);
    this.loader.cancel(record);
    record.blocked = true;
    record.retryAt = this.now + OUT_OF_MEMORY_RETRY_SECONDS;
    const lowered = `The working budget is now ${formatBytes(this.memoryCeiling)}.`;
    const message = `${record.name}: out of GPU memory for ${formatBytes(bytes)}. ${lowered}`;
    this.host.notify({ severity: 'warning', message });
  }
}

function hasWorkLeft(record: TextureRecord): boolean {
  if (record.request || record.resize || record.kept > record.resident || record.shown !== fadeTarget(record))
    return true;
  return !record.blocked && (record.needsOpening || record.granted < record.resident);
}
