import type { BindGroups, Group } from '../resources/bind-groups.ts';
import type { Pipeline } from '../resources/pipelines.ts';
import type { StandInSet } from '../resources/stand-in-set.ts';
import type { Target } from '../resources/targets.ts';
import type { Draw } from './draws.ts';

type Groups = readonly (Group | undefined)[];

/** A target that is never cleared has no start to go back to. */
const MAX_STEPS = 2 ** 16;
/** A draw that binds more groups is looked up each time. */
const SLOTS = 4;
/** Weakly, or a target that is drawn once would keep all that was drawn into it. */
const tapes = new WeakMap<Target, WeakRef<Tape>>();

/** The calls of `setBindGroup`, in their order. */
class BindTrack {
  count = 0;
  private readonly originals: GPUBindGroup[] = [];
  private readonly groups: Group[] = [];
  private readonly reals: GPUBindGroup[] = [];
  private readonly sets: (StandInSet | undefined)[] = [];
  private readonly versions: number[] = [];

  next(original: GPUBindGroup, known: BindGroups): Group {
    const at = this.count++;
    if (this.originals[at] !== original) {
      this.originals[at] = this.reals[at] = original;
      this.groups[at] = known.of(original);
      this.sets[at] = this.groups[at].set;
      this.versions[at] = -1;
    }
    return this.groups[at];
  }

  /** The `current` of the group that `next` has just given. */
  current(): GPUBindGroup {
    const at = this.count - 1;
    const version = this.sets[at]?.update().version ?? 0;
    if (version !== this.versions[at]) this.reals[at] = this.groups[at].current();
    this.versions[at] = version;
    return this.reals[at];
  }

  rewind(): void {
    for (const list of [this.originals, this.groups, this.reals, this.sets, this.versions]) list.length = this.count;
    this.count = 0;
  }
}

/** The calls of the draw methods, in their order. */
class DrawTrack {
  count = 0;
  private readonly pipelines: Pipeline[] = [];
  private readonly groups: (Group | undefined)[] = [];
  private readonly draws: Draw[] = [];
  private readonly sets: (StandInSet | undefined)[] = [];
  /** Its set's when it was last found not to be fading, and otherwise -1. */
  private readonly steadyChanges: number[] = [];

  next(pipeline: Pipeline, groups: Groups, finder: { find(pipeline: Pipeline): Draw }): Draw {
    const at = this.count;
    let repeats = this.pipelines[at] === pipeline && groups.length <= SLOTS;
    for (let slot = 0; repeats && slot < SLOTS; slot++) repeats = groups[slot] === this.groups[SLOTS * at + slot];
    if (!repeats) {
      this.draws[at] = finder.find(pipeline);
      this.pipelines[at] = pipeline;
      for (let slot = 0; slot < SLOTS; slot++) this.groups[SLOTS * at + slot] = groups[slot];
      this.sets[at] = this.draws[at].set;
      this.steadyChanges[at] = -1;
    }
    return this.draws[this.count++];
  }

  /** Refreshes the draw that `next` has just given, and returns whether it is fading. */
  refresh(): boolean {
    const at = this.count - 1;
    const changes = this.sets[at]?.update().changes ?? 0;
    if (changes === this.steadyChanges[at]) return false;
    const draw = this.draws[at];
    draw.refresh();
    if (!draw.isFading) this.steadyChanges[at] = changes;
    return draw.isFading;
  }

  rewind(): void {
    for (const list of [this.pipelines, this.draws, this.sets, this.steadyChanges]) list.length = this.count;
    this.groups.length = SLOTS * this.count;
    this.count = 0;
  }
}

/**
 * The calls that a target was last drawn with. Most frames repeat most of them. The records of thousands of bind groups
 * and draws lie all over memory, and a miss of the cache costs more than all else that the tap does for a draw. So what
 * a repeated call needs is kept here in flat lists, which are read from start to end.
 */
export class Tape {
  readonly binds = new BindTrack();
  readonly draws = new DrawTrack();

  static of(target: Target, isCleared: boolean): Tape {
    const tape = tapes.get(target)?.deref() ?? new Tape();
    const { binds, draws } = tape;
    // A pass that only clears leaves the steps for the one that draws.
    if (draws.count === 0) tapes.set(target, new WeakRef(tape));
    else if (isCleared || draws.count + binds.count > MAX_STEPS) for (const track of [binds, draws]) track.rewind();
    return tape;
  }
}
