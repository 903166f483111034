import { stepValue } from '../budget/fit.ts';
import { ValueQueue } from '../budget/value-queue.ts';
import { levelBytes } from '../mips/chain.ts';
import type { StreamerSettings } from '../settings.ts';
import { type LevelData, messageOf, RecoverableError, type TextureShape } from '../sources/source.ts';
import type { TextureState } from '../texture-state.ts';
import type { Request, TextureRecord } from './record.ts';

// Both outrank any pixels per byte. Tails go first, so that an opened texture does not wait behind every other open.
const TAIL_VALUE = 2 ** 116;
const OPEN_VALUE = 2 ** 105;
const FIRST_RETRY_SECONDS = 15;
const MAX_RETRY_SECONDS = 300;
/** A file that changes this often in a row is treated as unavailable for a while. */
const MAX_IMMEDIATE_REOPENS = 3;
/** Loaded bytes may run this many frames of upload ahead. */
const STAGED_FRAMES = 2;
const LATENCY_SAMPLES = 16;

export interface LoaderHost {
  open(record: TextureRecord, signal: AbortSignal): TextureShape | Promise<TextureShape>;
  /** May throw, which fails the texture. */
  opened(record: TextureRecord, shape: TextureShape): void;
  failed(record: TextureRecord): void;
}

/** Asks sources for granted levels, most valuable first, and cancels what is no longer granted. */
export class Loader {
  readonly counts = { inFlight: 0, completed: 0, cancelled: 0, failed: 0 };
  /** A running mean over recent requests, in real time. */
  latencyMs = 0;
  /** Delivered bytes, each fading to 1/e in a second of real time, as of `at`. */
  private readonly recent = { bytes: 0, at: 0 };
  private readonly queue = new ValueQueue();
  private now = 0;

  constructor(private readonly host: LoaderHost) {}

  get bytesPerSecond(): number {
    return this.recent.bytes * Math.exp((this.recent.at - performance.now()) / 1000);
  }

  /** Takes in what sources have answered since the last frame. Returns whether a failed texture may try again. */
  collect(records: readonly TextureRecord[], now: number): boolean {
    this.now = now;
    let unblocked = false;
    for (let index = 0; index < records.length; index++) {
      const record = records[index];
      if (record.request?.outcome) this.finish(record, record.request);
      if (!record.blocked || now < record.retryAt) continue;
      record.blocked = false;
      unblocked = true;
    }
    return unblocked;
  }

  dispatch(records: readonly TextureRecord[], limits: StreamerSettings, frame: number): void {
    const { queue, counts } = this;
    queue.clear();
    let stagedBytes = 0;
    for (let index = 0; index < records.length; index++) {
      const record = records[index];
      if (isUnwanted(record)) this.cancel(record);
      if (record.staged) stagedBytes += stagedSize(record);
      if (record.request || record.staged || record.blocked) continue;
      if (record.needsOpening) queue.push(index, OPEN_VALUE * record.group.priority);
      else if (record.resident > record.floor) queue.push(index, TAIL_VALUE * record.group.priority);
      else if (record.granted < record.resident && (record.claim !== 'guess' || record.requestedFrame < frame)) {
        queue.push(index, loadPriority(record));
      }
    }
    while (counts.inFlight < limits.maxLoadsInFlight) {
      const index = queue.pop();
      if (index < 0) break;
      const record = records[index];
      if (!record.lacksTail && stagedBytes >= STAGED_FRAMES * limits.uploadBytesPerFrame) break;
      record.requestedFrame = frame;
      this.start(record);
      if (record.staged) stagedBytes += stagedSize(record);
    }
  }

  cancel(record: TextureRecord): void {
    if (record.request || record.staged) this.counts.cancelled++;
    if (record.request) this.counts.inFlight--;
    record.request?.controller.abort();
    record.request = undefined;
    record.staged = undefined;
    record.loading = record.resident;
  }

  private start(record: TextureRecord): void {
    const { resident, floor, ladder, needsOpening } = record;
    const nextLevel = record.claim === 'guess' ? ladder.finer(resident) : record.granted;
    const first = needsOpening ? resident : resident > floor ? floor : nextLevel;
    const request: Request = { first, controller: new AbortController(), startedAt: performance.now() };
    const { signal } = request.controller;
    record.request = request;
    record.loading = first;
    this.counts.inFlight++;
    try {
      const answer = needsOpening ? this.host.open(record, signal) : record.source.load(first, resident, signal);
      if (answer instanceof Promise) {
        answer.then(
          (value) => Object.assign(request, { outcome: { value } }),
          (error: unknown) => Object.assign(request, { outcome: { error } }),
        );
      } else request.outcome = { value: answer };
    } catch (error) {
      request.outcome = { error };
    }
    if (request.outcome) this.finish(record, request);
  }

  private finish(record: TextureRecord, { first, outcome, startedAt }: Request): void {
    record.request = undefined;
    this.counts.inFlight--;
    try {
      if (!outcome || 'error' in outcome) throw outcome?.error;
      if (record.needsOpening) this.host.opened(record, outcome.value as TextureShape);
      else this.stage(record, first, outcome.value as LevelData[]);
      record.error = undefined;
      this.counts.completed++;
      this.latencyMs +=
        (performance.now() - startedAt - this.latencyMs) / Math.min(this.counts.completed, LATENCY_SAMPLES);
    } catch (error) {
      record.loading = record.resident;
      this.fail(record, error);
    }
  }

  private stage(record: TextureRecord, first: number, levels: LevelData[]): void {
    const expected = record.resident - first;
    if (levels?.length !== expected) throw new Error(`the source gave ${levels?.length} levels, not ${expected}`);
    for (const [index, data] of levels.entries()) {
      const bytes = levelBytes(record.ladder.chain, first + index);
      if (typeof data === 'function' || data?.byteLength === bytes) continue;
      throw new Error(`level ${first + index} has ${data?.byteLength} bytes, not ${bytes}`);
    }
    record.staged = { first, levels };
    if (first < record.floor) record.failures = 0;
    this.recent.bytes = this.bytesPerSecond + stagedSize(record);
    this.recent.at = performance.now();
  }

  private fail(record: TextureRecord, error: unknown): void {
    const { remedy, waitSeconds = 0 } = error instanceof RecoverableError ? error : {};
    record.failures++;
    if (remedy === 'reopen') {
      record.outdated = true;
      if (record.failures <= MAX_IMMEDIATE_REOPENS) return;
    }
    const message = messageOf(error);
    const delay = Math.min(MAX_RETRY_SECONDS, FIRST_RETRY_SECONDS * 2 ** (record.failures - 1));
    const { name, source } = record;
    record.error = `${name.includes(source.name) ? name : `${name} (${source.name})`}: ${message}`;
    record.blocked = true;
    record.retryAt = remedy ? this.now + Math.max(delay, waitSeconds) : Number.POSITIVE_INFINITY;
    this.counts.failed++;
    this.host.failed(record);
  }
}

/** The worth of the next finer level, raised for each level that is missing. */
export function loadPriority(texture: TextureState): number {
  const { resident, wanted, ladder } = texture;
  return wanted < resident ? stepValue(texture, resident, ladder.finer(resident)) * (resident - wanted) : 0;
}

/** Levels that have arrived are kept while any of them is granted; a request under way must be granted whole. */
function isUnwanted(record: TextureRecord): boolean {
  if (record.staged) return record.granted >= record.resident;
  return record.request !== undefined && !record.needsOpening && record.granted > record.request.first;
}

function stagedSize({ ladder, loading, resident }: TextureRecord): number {
  return ladder.bytes[loading] - ladder.bytes[resident];
}
