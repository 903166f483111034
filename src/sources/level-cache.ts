import { freeBytes } from './files/byte-file.ts';

interface Entry {
  data: Uint8Array;
  lastUsed: number;
  /** Someone else may hold it too, so only the garbage collector can free it. */
  isShared: boolean;
}

/**
 * Keeps levels in main memory, up to a limit. The entry with the largest age times size goes first: a coarse level
 * costs as much to decode again as a fine one, and far less to keep.
 */
export class LevelCache {
  bytes = 0;
  private readonly owners = new Map<object, Map<number, Entry>>();
  private clock = 0;

  constructor(readonly limitBytes: () => number) {}

  get(owner: object, level: number): Uint8Array | undefined {
    const entry = this.owners.get(owner)?.get(level);
    if (entry) Object.assign(entry, { lastUsed: this.clock, isShared: true });
    return entry?.data;
  }

  /** `data` must be the whole of its buffer, or more stays alive than is counted. */
  set(owner: object, level: number, data: Uint8Array, isShared = true): void {
    if (data.byteLength > this.limitBytes()) return;
    this.delete(owner, level);
    const levels = this.owners.get(owner) ?? new Map<number, Entry>();
    this.owners.set(owner, levels.set(level, { data, lastUsed: this.clock++, isShared }));
    this.bytes += data.byteLength;
    this.trim();
  }

  /** @param freed Collects what is to be freed. Default: it is freed at once. */
  delete(owner: object, level: number, freed?: Uint8Array[]): void {
    const levels = this.owners.get(owner);
    const entry = levels?.get(level);
    if (!levels || !entry) return;
    this.bytes -= entry.data.byteLength;
    levels.delete(level);
    if (levels.size === 0) this.owners.delete(owner);
    if (!entry.isShared && !freed?.push(entry.data)) freeBytes([entry.data]);
  }

  drop(owner: object): void {
    for (const level of this.owners.get(owner)?.keys() ?? []) this.delete(owner, level);
  }

  trim(limitBytes = this.limitBytes()): void {
    if (this.bytes <= limitBytes) return;
    const entries = [...this.owners].flatMap(([owner, levels]) =>
      [...levels].map(([level, { data, lastUsed }]) => {
        return { owner, level, cost: (this.clock + 1 - lastUsed) * data.byteLength };
      }),
    );
    const freed: Uint8Array[] = [];
    for (const { owner, level } of entries.sort((a, b) => b.cost - a.cost))
      if (this.bytes > limitBytes) this.delete(owner, level, freed);
    freeBytes(freed);
  }
}
