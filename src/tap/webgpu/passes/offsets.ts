import type { Call } from './calls.ts';

/** The dynamic offsets of a call of `setBindGroup`, as a list of its own. */
export function offsetsOf(given: Iterable<number> | undefined, start?: number, length?: number): number[] | undefined {
  if (given === undefined) return undefined;
  if (start === undefined || length === undefined) return [...given];
  return [...(given as Uint32Array).subarray(start, start + length)];
}

/** The dynamic offsets that are bound in each slot. Some engines set them for every draw, so this allocates only when asked. */
export class BoundOffsets {
  private readonly slots: (number[] | undefined)[] = [];
  private snapshot: Call['offsets'] | undefined = [];

  set(slot: number, given: Iterable<number> | undefined, start = 0, length?: number): void {
    if (given === undefined && this.slots[slot] === undefined) return;
    this.snapshot = undefined;
    const own = this.slots[slot];
    const list = given as ArrayLike<number> | undefined;
    const count = length ?? list?.length;
    if (!own || !list || own.length !== count) this.slots[slot] = offsetsOf(given, start, length);
    else for (let at = 0; at < count; at++) own[at] = list[start + at];
  }

  /** Valid until the next `set`. */
  of(slot: number): number[] | undefined {
    return this.slots[slot];
  }

  /** A copy that never changes. */
  all(): Call['offsets'] {
    this.snapshot ??= this.slots.map((each) => each?.slice());
    return this.snapshot;
  }
}
