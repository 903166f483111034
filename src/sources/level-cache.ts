interface Entry {
  data: Uint8Array;
  lastUsed: number;
}

/**
 * Keeps levels in main memory, up to a limit. The entry with the largest age times size goes first: a coarse level
 * costs as much to decode again as a fine one, and far less to keep.
 */
export class LevelCache {
  bytes = 0;
  private readonly owners = new Map<object, Map<number, Entry>>();
  private clock = 0;

  constructor(private readonly limitBytes: () => number) {}

  get(owner: object, level: number): Uint8Array | undefined {
    const entry = this.owners.get(owner)?.get(level);
    if (entry) entry.lastUsed = this.clock;
    return entry?.data;
  }

  /** `data` must be the whole of its buffer, or more stays alive than is counted. */
  set(owner: object, level: number, data: Uint8Array): void {
    if (data.byteLength > this.limitBytes()) return;
    const levels = this.owners.get(owner) ?? new Map<number, Entry>();
    this.owners.set(owner, levels);
    this.bytes += data.byteLength - (levels.get(level)?.data.byteLength ?? 0);
    levels.set(level, { data, lastUsed: this.clock++ });
    this.trim();
  }

  drop(owner: object): void {
    for (const { data } of this.owners.get(owner)?.values() ?? []) this.bytes -= data.byteLength;
    this.owners.delete(owner);
  }

  trim(): void {
    if (this.bytes <= this.limitBytes()) return;
    const entries = [...this.owners.values()].flatMap((levels) =>
      [...levels].map(([level, { data, lastUsed }]) => {
        return { levels, level, bytes: data.byteLength, cost: (this.clock + 1 - lastUsed) * data.byteLength };
      }),
    );
    for (const { levels, level, bytes } of entries.sort((a, b) => b.cost - a.cost)) {
      levels.delete(level);
      this.bytes -= bytes;
      if (this.bytes <= this.limitBytes()) return;
    }
  }
}
