import { blockRows, levelBytes } from '../../model/mips/chain.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import type { Allocation, Pool, Resize } from '../../model/transfers.ts';
import { fadeTarget } from './fade.ts';

type Texture = WritableBy<'residency'>;

export interface ResizerHost {
  reallocated(record: Texture): void;
  outOfMemory(record: Texture, bytes: number): void;
  panicked(reason: string, freedBytes: number): void;
}

/**
 * Moves each texture to its `kept` level by reallocation, and never holds more than the budget while it does.
 * It grows a texture only if that leaves room for any one texture's second copy, so that a shrink can always start.
 * What it has released counts until the GPU has finished with it, so a resize may wait a frame or two for that.
 */
export class Resizer {
  /** Bytes of every live allocation, second copies included. */
  usedBytes = 0;
  /** A cache of tiles counts in `usedBytes`. While it moves, its smaller copy counts here. */
  movingBytes = 0;
  readonly counts = { grown: 0, shrunk: 0, failed: 0, panics: 0, frameBytes: 0, totalBytes: 0 };
  /** The textures that have a resize, oldest first. */
  readonly underWay = new Set<Texture>();
  // What will be held once the resizes under way are done, and the largest second copy that any texture then needs.
  private settledBytes = 0;
  private overlapBytes = 0;
  /** How many textures need a second copy of each size to shrink. There are few sizes. */
  private readonly overlaps = new Map<number, number>();

  constructor(
    public pool: Pool<Texture>,
    private readonly host: ResizerHost,
  ) {}

  /** Continues the resizes under way. It writes at most `uploadBytes`, or one row where a row is more than that. */
  advance(uploadBytes: number): void {
    for (const record of this.underWay) {
      const resize = record.resize as Resize;
      const { allocation } = resize;
      const isGrowing = allocation.level < record.resident;
      const isStillPlanned = isGrowing
        ? record.staged && allocation.level >= record.kept
        : allocation.level <= record.kept;
      if (allocation.state === 'failed') this.fail(record, allocation);
      else if (!isStillPlanned) this.abandon(record);
      else if (allocation.state === 'valid' && (!isGrowing || this.upload(record, resize, uploadBytes)))
        this.commit(record);
    }
  }

  /** Starts the resizes that there is room for. `records` must hold every texture that has work left. */
  start(records: readonly Texture[], budgetBytes: number): void {
    this.measure(records);
    if (this.settledBytes + this.overlapBytes > budgetBytes || this.usedBytes > budgetBytes) {
      this.panic(records, 'the budget dropped', Number.POSITIVE_INFINITY);
    }
    let tailBytes = 0;
    for (const record of records) {
      if (record.resize) continue;
      if (record.allocation?.state === 'failed') this.loseLevels(record, record.allocation);
      if (record.staged && !record.allocation) tailBytes += record.ladder.bytes[record.coarsestResident];
      else if (record.kept > record.resident && record.shown >= fadeTarget(record)) this.shrink(record, budgetBytes);
    }
    if (tailBytes > 0 && this.settledBytes + this.overlapBytes + tailBytes > budgetBytes) {
      this.panic(records, 'a new texture did not fit', budgetBytes);
    }
    // Oldest first, and none overtakes one that waits for room, or small loads would take it all as it comes free.
    let isWaiting = false;
    for (const record of records.filter(({ staged, resize }) => staged && !resize).sort(byRequestTime))
      if ((!isWaiting || record.lacksTail) && !this.grow(record, budgetBytes)) isWaiting = true;
    this.pool.flush();
  }

  /** Frees everything that the texture holds. */
  release(record: Texture): void {
    this.abandon(record);
    this.replaceAllocation(record, undefined);
    this.pool.flush();
  }

  /** What will be held once the resizes under way are done, and the room that is kept for any one second copy. */
  outlook(): [settledBytes: number, overlapBytes: number] {
    this.measure(this.underWay);
    return [this.settledBytes, this.overlapBytes];
  }

  hasRoom(bytes: number, budgetBytes: number): boolean {
    return this.usedBytes + this.movingBytes + this.pool.retiringBytes + bytes <= budgetBytes;
  }

  private measure(records: Iterable<Texture>): void {
    let bytes = this.usedBytes;
    let overlap = 0;
    for (const size of this.overlaps.keys()) overlap = Math.max(overlap, size);
    for (const { ladder, resident, resize } of records) {
      if (!resize) continue;
      bytes -= Math.min(ladder.bytes[resident], resize.allocation.bytes);
      overlap = Math.max(overlap, ladder.overlapBytes(resize.allocation.level));
    }
    this.settledBytes = bytes;
    this.overlapBytes = overlap;
  }

  private countOverlap({ ladder, resident }: Texture, change: number): void {
    const size = ladder.overlapBytes(resident);
    const count = (this.overlaps.get(size) ?? 0) + change;
    if (count > 0) this.overlaps.set(size, count);
    else this.overlaps.delete(size);
  }

  private shrink(record: Texture, budgetBytes: number): void {
    if (record.kept === record.ladder.none) this.replaceAllocation(record, undefined);
    else if (this.hasRoom(record.ladder.bytes[record.kept], budgetBytes)) this.begin(record, record.kept);
  }

  /** Returns false if it must wait for room. */
  private grow(record: Texture, budgetBytes: number): boolean {
    const { ladder, resident } = record;
    const level = Math.max(record.loading, record.kept);
    if (level >= resident) return true;
    const settledBytes = this.settledBytes + ladder.bytes[level] - ladder.bytes[resident];
    const overlapBytes = Math.max(this.overlapBytes, ladder.overlapBytes(level));
    if (settledBytes + overlapBytes > budgetBytes || !this.hasRoom(ladder.bytes[level], budgetBytes)) return false;
    this.settledBytes = settledBytes;
    this.overlapBytes = overlapBytes;
    this.begin(record, level);
    return true;
  }

  /**
   * Carries out the planned evictions now, without a fade and without waiting to hear that they worked.
   * Those whose second copy would pass `limitBytes` are left for when the others have come free.
   */
  private panic(records: readonly Texture[], reason: string, limitBytes: number): void {
    const before = this.usedBytes;
    const evicted = records.filter((record) => record.kept > record.resident);
    for (const record of records) this.abandon(record);
    // The smallest second copies go first, and make room for the larger ones.
    evicted.sort((a, b) => a.ladder.bytes[a.kept] - b.ladder.bytes[b.kept]);
    let count = 0;
    for (const record of evicted) {
      this.shrink(record, limitBytes);
      this.commit(record);
      count += Number(record.resident === record.kept);
    }
    this.measure(records);
    if (count === 0) return;
    this.counts.panics++;
    this.host.panicked(reason, before - this.usedBytes);
  }

  private begin(record: Texture, level: number): void {
    const allocation = this.pool.allocate(record, level);
    this.usedBytes += allocation.bytes;
    this.underWay.add(record);
    record.resize = { allocation, level: record.resident - 1, row: 0 };
  }

  /** Writes staged levels, coarsest first, as far as the frame's allowance goes. Returns whether all are written. */
  private upload(record: Texture, resize: Resize, uploadBytes: number): boolean {
    const { staged, ladder } = record;
    const { counts } = this;
    while (staged && resize.level >= resize.allocation.level) {
      const levelRows = blockRows(ladder.chain, resize.level);
      const rowBytes = (levelBytes(ladder.chain, resize.level) * (record.shape?.workFactor ?? 1)) / levelRows;
      const affordable = Math.max(Math.floor((uploadBytes - counts.frameBytes) / rowBytes), counts.frameBytes ? 0 : 1);
      const rows = Math.min(affordable, levelRows - resize.row);
      if (rows === 0) return false;
      this.pool.write(
        record,
        resize.allocation,
        resize.level,
        staged.levels[resize.level - staged.first],
        resize.row,
        rows,
      );
      counts.frameBytes += rows * rowBytes;
      counts.totalBytes += rows * rowBytes;
      resize.row = (resize.row + rows) % levelRows;
      if (resize.row === 0) resize.level--;
    }
    return true;
  }

  private commit(record: Texture): void {
    if (!record.resize) return;
    const { allocation } = record.resize;
    record.resize = undefined;
    this.underWay.delete(record);
    if (allocation.level < record.resident) this.counts.grown++;
    else this.counts.shrunk++;
    if (record.allocation) this.pool.copy(record, record.allocation, allocation);
    this.replaceAllocation(record, allocation);
  }

  private replaceAllocation(record: Texture, allocation: Allocation | undefined): void {
    const old = record.allocation;
    if (old) {
      this.free(old);
      this.countOverlap(record, -1);
    }
    record.allocation = allocation;
    record.resident = allocation?.level ?? record.ladder.none;
    if (allocation) this.countOverlap(record, 1);
    record.shown = old ? Math.max(record.shown, record.resident) : record.resident;
    if (old || allocation) this.host.reallocated(record);
  }

  private abandon(record: Texture): void {
    if (!record.resize) return;
    this.free(record.resize.allocation);
    record.resize = undefined;
    this.underWay.delete(record);
  }

  private fail(record: Texture, allocation: Allocation): void {
    this.abandon(record);
    this.counts.failed++;
    this.host.outOfMemory(record, allocation.bytes);
  }

  /** A panic's allocation turned out to have failed. The old one is gone, so the texture loads anew. */
  private loseLevels(record: Texture, allocation: Allocation): void {
    this.fail(record, allocation);
    this.replaceAllocation(record, undefined);
  }

  private free(allocation: Allocation): void {
    this.usedBytes -= allocation.bytes;
    this.pool.release(allocation);
  }
}

const byRequestTime = (a: Texture, b: Texture): number => a.requestedAt - b.requestedAt;
