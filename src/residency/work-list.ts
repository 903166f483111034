import { fadeTarget } from './fade.ts';
import type { TextureRecord } from './record.ts';

/** The textures that have something to load, resize, fade or retry. Only a new plan can add to them. */
export class WorkList {
  readonly records: TextureRecord[] = [];

  /** Keeps those of `candidates` that belong here, and returns whether any has more to do than wait for a retry. */
  select(candidates: readonly TextureRecord[] = this.records): boolean {
    const { records } = this;
    let count = 0;
    let isBusy = false;
    for (let index = 0; index < candidates.length; index++) {
      const record = candidates[index];
      if (hasWorkLeft(record)) isBusy = true;
      else if (!record.blocked) continue;
      records[count++] = record;
    }
    records.length = count;
    return isBusy;
  }
}

function hasWorkLeft(record: TextureRecord): boolean {
  if (record.request || record.staged || record.resize) return true;
  if (record.kept > record.resident || record.shown !== fadeTarget(record)) return true;
  if (record.allocation && record.allocation.state !== 'valid') return true;
  return !record.blocked && (record.needsOpening || record.granted < record.resident);
}
