import type { StandIn, StandIns } from './stand-ins.ts';

/** Each is kept by its newest stand-in. */
const sets = new WeakMap<StandIn, Map<string, StandInSet>>();

/**
 * Some stand-ins that are bound together. All that bind the same ones share a set, so finding that nothing has changed
 * costs a draw one look at an object that is in the processor's cache. With many draws, misses are most of the tap's cost.
 */
export class StandInSet {
  /** The sums of those of its stand-ins, after `update`. */
  generation = 0;
  version = 0;
  changes = 0;
  private stamp = -1;

  /** Undefined if there are none. */
  static of(all: StandIns, standIns: readonly StandIn[]): StandInSet | undefined {
    const members = [...new Set(standIns)].sort((a, b) => b.id - a.id);
    if (members.length === 0) return undefined;
    const known = sets.get(members[0]) ?? new Map<string, StandInSet>();
    const key = members.map(({ id }) => id).join();
    const set = known.get(key) ?? new StandInSet(all, members);
    sets.set(members[0], known.set(key, set));
    return set;
  }

  private constructor(
    private readonly all: StandIns,
    private readonly members: readonly StandIn[],
  ) {}

  update(): this {
    if (this.stamp === this.all.stamp) return this;
    this.generation = this.version = this.changes = 0;
    for (const standIn of this.members) {
      if (!standIn.backing) standIn.onMissing?.();
      this.generation += standIn.generation;
      this.version += standIn.version;
      this.changes += standIn.changes;
    }
    this.stamp = this.all.stamp;
    return this;
  }
}
