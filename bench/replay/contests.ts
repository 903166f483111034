import type { Course, PathName } from '../../scenes/benchmark-courses.ts';
import { type Camera, cameraAt, durationOf } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import { type ContestantName, type Form, FRAME_SECONDS, STREAMERS } from '../plan.ts';
import { type Spread, spreadOf } from '../spread.ts';
import { finestLevels, meanSquaredError, popOf, psnrOf, SHARP_SHARE, sharpnessOf } from '../truth/samples.ts';
import { Contestant } from './contestant.ts';
import type { Reference } from './reference.ts';

const MAX_TELEPORT_FRAMES = 120;

interface Run {
  contestant: ContestantName;
  anisotropy: number;
  /** Like every size here, in MiB. */
  budget: number;
  peak: number;
  reallocations: number;
  fetchedBytes: number;
  requests: number;
}

/** One view, opened cold and settled. */
export interface ViewRun extends Run {
  view: string;
  /** Every level that any pixel reads, and the tails. */
  limit: number;
  resident: number;
  blur: number;
  /** For each group with a texture that lacks a sampled level, the most levels that one lacks. */
  levelsLacking: Record<string, number>;
  blurredGroups: string[];
  seconds: number;
  /** Against the sharp picture. Only where pictures were drawn. */
  squaredError?: number;
}

/** One path, from a settled start. The counts are of the path alone. */
export interface PathRun extends Run {
  path: PathName;
  blur: Spread;
  /** In levels. */
  largestPop: number;
  psnr?: number;
  /** For each frame that ground truth was drawn for. */
  timeline: { seconds: number; resident: number; limit: number; blur: number }[];
}

/** From each view to each other, with instant loads and no fade. */
export interface TeleportRun {
  contestant: ContestantName;
  anisotropy: number;
  budget: number;
  /** Infinity where it never became sharp. */
  framesUntilSharp: Spread;
}

/** Runs every contestant in every budget over one scene's course. */
export class Contests {
  constructor(
    private readonly reference: Reference,
    private readonly course: Course,
    private readonly budgets: readonly number[],
    private readonly form: Form,
  ) {}

  /** Pictures are drawn for the contestants in `picturedBudget`. */
  async view(view: string, picturedBudget?: number): Promise<ViewRun[]> {
    const { reference } = this;
    reference.pose(this.course.views[view]);
    const [samples, limit] = [await reference.samples(), await reference.limit()];
    const contestants = this.field();
    const finest = finestLevels(samples);
    const runs: ViewRun[] = [];
    for (const contestant of contestants) {
      const seconds = await contestant.settle();
      const { blur } = sharpnessOf(samples, contestant.shown);
      const levelsLacking: Record<string, number> = {};
      for (const [index, { shown, settings }] of contestant.loop.registry.textures.entries())
        if (shown - finest[index] > (levelsLacking[settings.group] ?? 0))
          levelsLacking[settings.group] = shown - finest[index];
      const groups = { levelsLacking, blurredGroups: Object.keys(levelsLacking) };
      const resident = contestant.pool.bytes / MIB;
      runs.push({ ...this.countsOf(contestant), view, limit, resident, blur, ...groups, seconds });
    }
    const errors = await this.squaredErrors(contestants, picturedBudget);
    return runs.map((run, index) => ({ ...run, squaredError: errors[index] }));
  }

  async path(path: PathName, picturedBudget?: number): Promise<PathRun[]> {
    const { reference, form } = this;
    const keys = this.course.paths[path];
    if (!keys) return [];
    const contestants = this.field();
    await this.warmUp(contestants, keys[0]);
    for (const contestant of contestants) contestant.hasInstantLoads = false;
    const logs = contestants.map(() => ({ timeline: [] as PathRun['timeline'], pop: 0, errors: [] as number[] }));
    const frames = Math.round(Math.min(durationOf(keys), form.maxSeconds) / FRAME_SECONDS);
    const measured = Math.floor(frames / form.truthStride);
    const pictured = Array.from(
      { length: form.picturesInMotion },
      (_, index) => form.truthStride * Math.ceil((measured * (index + 1)) / (form.picturesInMotion + 1)),
    );

    for (let frame = 1; frame <= frames; frame++) {
      const seconds = frame * FRAME_SECONDS;
      reference.pose(cameraAt(keys, seconds), path === 'moving' ? seconds : 0);
      const before = contestants.map(({ shown }) => shown);
      for (const contestant of contestants) await contestant.step();
      if (frame % form.truthStride !== 0) continue;
      const [samples, limit] = [await reference.samples(), await reference.limit()];
      const errors = await this.squaredErrors(contestants, pictured.includes(frame) ? picturedBudget : undefined);
      for (const [index, { shown, pool }] of contestants.entries()) {
        const [log, error] = [logs[index], errors[index]];
        log.timeline.push({ seconds, resident: pool.bytes / MIB, limit, blur: sharpnessOf(samples, shown).blur });
        log.pop = Math.max(log.pop, popOf(samples, before[index], shown));
        if (error !== undefined) log.errors.push(error);
      }
    }
    return logs.map(({ timeline, pop, errors }, index) => ({
      ...this.countsOf(contestants[index]),
      path,
      blur: spreadOf(timeline.map(({ blur }) => blur)),
      largestPop: pop,
      psnr: errors.length > 0 ? psnrOf(errors) : undefined,
      timeline,
    }));
  }

  async teleports(budget: number): Promise<TeleportRun[]> {
    const { reference } = this;
    const views = Object.values(this.course.views);
    const frames = STREAMERS.map((): number[] => []);
    for (const [from, to] of views.flatMap((one) => views.flatMap((other) => (one === other ? [] : [[one, other]])))) {
      const contestants = STREAMERS.map((name) => new Contestant(name, budget, reference, { fadeRate: 0 }));
      await this.warmUp(contestants, from);
      reference.pose(to);
      for (const [index, contestant] of contestants.entries())
        frames[index].push(await this.framesUntilSharp(contestant));
    }
    const { anisotropy } = reference.rig.streamed;
    return STREAMERS.map((contestant, index) => ({
      contestant,
      anisotropy,
      budget,
      framesUntilSharp: spreadOf(frames[index]),
    }));
  }

  private async framesUntilSharp(contestant: Contestant): Promise<number> {
    const samples = await this.reference.samples();
    for (let frame = 1; frame <= MAX_TELEPORT_FRAMES; frame++) {
      await contestant.step();
      if (sharpnessOf(samples, contestant.shown).sharpShare >= SHARP_SHARE) return frame;
    }
    return Number.POSITIVE_INFINITY;
  }

  private field(): Contestant[] {
    const { reference } = this;
    return [
      new Contestant('full', Number.POSITIVE_INFINITY, reference),
      ...this.budgets.flatMap((budget) => STREAMERS.map((name) => new Contestant(name, budget, reference))),
    ];
  }

  private async warmUp(contestants: readonly Contestant[], start: Camera): Promise<void> {
    this.reference.pose(start);
    for (const contestant of contestants) {
      const { pool } = contestant;
      contestant.hasInstantLoads = true;
      await contestant.settle();
      Object.assign(pool, { allocations: 0, peak: pool.bytes });
    }
  }

  private countsOf({ name, budget, pool, link }: Contestant): Run {
    return {
      contestant: name,
      anisotropy: this.reference.rig.streamed.anisotropy,
      budget,
      peak: pool.peak / MIB,
      reallocations: pool.allocations,
      fetchedBytes: Math.round(link.bytes),
      requests: link.requests,
    };
  }

  /** Contestants that show the same levels wherever it matters share one picture. */
  private async squaredErrors(contestants: readonly Contestant[], budget?: number): Promise<(number | undefined)[]> {
    if (budget === undefined) return [];
    const { reference } = this;
    const finest = finestLevels(await reference.samples());
    const sharp = await reference.picture();
    const known = new Map<string, number>();
    const errors: (number | undefined)[] = [];
    for (const { shown, budget: own } of contestants) {
      const key = shown.map((level, index) => Math.max(level, finest[index])).join();
      if (own === budget && !known.has(key)) known.set(key, meanSquaredError(await reference.picture(shown), sharp));
      errors.push(own === budget ? known.get(key) : undefined);
    }
    return errors;
  }
}
