import { levelBytes, MAX_LEVELS } from '../../model/mips/chain.ts';
import type { StreamerSettings } from '../../model/settings.ts';
import { type LevelData, messageOf, RecoverableError, type TextureShape } from '../../model/source.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import type { Request } from '../../model/transfers.ts';
import { PriorityQueue } from '../budget/priority-queue.ts';
import { stepValues } from '../budget/step-values.ts';
import { GUESS_SECONDS, STAGED_FRAMES } from '../tuning.ts';
import { type Waiting, wholeFileShare } from './open-order.ts';

type Texture = WritableBy<'loader'>;

const FIRST_RETRY_SECONDS = 15;
const MAX_RETRY_SECONDS = 300;
/** A file that changes this often in a row is treated as unavailable for a while. */
const MAX_IMMEDIATE_REOPENS = 3;
const LATENCY_SAMPLES = 16;
/** A queued item is a texture's index times this, plus a level or `none`. */
const ITEM_LEVELS = MAX_LEVELS + 1;

export interface LoaderHost {
  /** Host time, in seconds. */
  now(): number;
  open(record: Texture, signal: AbortSignal): TextureShape | Promise<TextureShape>;
  pixelsWaitingFor(record: Texture): Waiting;
  /** May throw, which fails the texture. */
  opened(record: Texture, shape: TextureShape): void;
  failed(record: Texture): void;
  /** A source has answered between two updates. */
  answered(): void;
}

/** Asks sources for granted levels, most valuable first, and cancels what is no longer granted. */
export class Loader {
  readonly counts = { completed: 0, cancelled: 0, failed: 0 };
  /** Those that have not been cancelled, and whose answers have not been taken in. */
  readonly inFlight = new Set<Request>();
  /** A running mean over recent requests, in real time. */
  latencyMs = 0;
  /** Delivered bytes, each fading to 1/e in a second of real time, as of `at`. */
  private readonly recent = { bytes: 0, at: 0 };
  private readonly queue = new PriorityQueue();

  constructor(private readonly host: LoaderHost) {}

  get bytesPerSecond(): number {
    return this.recent.bytes * Math.exp((this.recent.at - performance.now()) / 1000);
  }

  /** Takes in what sources have answered since the last frame. Returns whether a failed texture may try again. */
  collect(records: readonly Texture[]): boolean {
    let unblocked = false;
    for (let index = 0; index < records.length; index++) {
      const record = records[index];
      if (record.request?.outcome) this.finish(record, record.request);
      if (!record.blocked || this.host.now() < record.retryAt) continue;
      record.blocked = false;
      unblocked = true;
    }
    return unblocked;
  }

  /**
   * Chooses levels in order of worth until they fill the next uploads, and asks for all of a texture's at once. So it
   * skips to the granted level, unless that would keep more valuable levels waiting.
   */
  dispatch(records: readonly Texture[], limits: StreamerSettings, clock: number): void {
    const { queue, inFlight } = this;
    queue.clear();
    let room = STAGED_FRAMES * limits.uploadBytesPerFrame;
    let wholeFiles = 0;
    let isFileOnScreen = false;
    for (let index = 0; index < records.length; index++) {
      const record = records[index];
      if (isUnwanted(record)) this.cancel(record);
      if (record.staged) room -= stagedSize(record) * workFactorOf(record);
      if (opensWhole(record) && !record.blocked) {
        if (record.request) wholeFiles++;
        isFileOnScreen ||= Number(this.host.pixelsWaitingFor(record)) > 0;
      }
      if (!record.request && !record.staged && !record.blocked) this.offer(record, index, clock);
    }
    if (inFlight.size >= limits.maxLoadsInFlight) return;

    // In the order of their most valuable level, each with the finest one to ask for.
    const chosen = new Map<Texture, number>();
    for (let item = queue.pop(); item >= 0; item = queue.pop()) {
      const level = item % ITEM_LEVELS;
      const record = records[(item - level) / ITEM_LEVELS];
      const { ladder, resident, needsOpening, lacksTail } = record;
      if (room <= 0 && !needsOpening && !lacksTail) break;
      room -= (ladder.bytes[level] - ladder.bytes[chosen.get(record) ?? resident]) * workFactorOf(record);
      chosen.set(record, level);
    }
    for (const [record, first] of chosen) {
      if (inFlight.size >= limits.maxLoadsInFlight) break;
      if (record.blocked) continue;
      if (opensWhole(record)) {
        const share = wholeFileShare(this.host.pixelsWaitingFor(record), isFileOnScreen);
        if (wholeFiles >= share * limits.maxLoadsInFlight) continue;
        wholeFiles++;
      }
      record.requestedAt = clock;
      this.start(record, first);
    }
  }

  cancel(record: Texture): void {
    if (record.request || record.staged) this.counts.cancelled++;
    if (record.request) this.inFlight.delete(record.request);
    record.request?.controller.abort();
    record.request = undefined;
    this.unstage(record);
  }

  /** The texture's residency has changed, so whatever was staged is on the GPU or of no more use. */
  unstage(record: Texture): void {
    if (record.staged) record.source.release?.(record.staged.levels);
    record.staged = undefined;
  }

  /** Cancels its load, and starts no other before this host time. */
  suspend(record: Texture, until: number): void {
    this.cancel(record);
    record.blocked = true;
    record.retryAt = until;
  }

  /** Tries again after any failure, and with no wait. */
  retryNow(record: Texture): void {
    record.retryAt = 0;
  }

  /** Has its source opened again. What is resident stays on screen until then. */
  reopen(record: Texture): void {
    this.cancel(record);
    record.outdated = true;
  }

  /** Cancels its load, and forgets any failure. */
  startOver(record: Texture): void {
    this.cancel(record);
    record.blocked = false;
    record.error = undefined;
  }

  /** Queues each step that the texture could take next, coarsest first. */
  private offer(record: Texture, index: number, clock: number): void {
    const { queue } = this;
    const { ladder, resident, granted, coarsestResident, group } = record;
    if (record.needsOpening) {
      const pixels = this.host.pixelsWaitingFor(record);
      const tier = pixels === 0 && opensWhole(record) ? 'hidden file' : 'opening';
      queue.push(index * ITEM_LEVELS + resident, tier, (1 + (Number(pixels) || 0)) * group.priority);
    } else if (resident > coarsestResident) queue.push(index * ITEM_LEVELS + coarsestResident, 'tail', group.priority);
    else if (record.claim !== 'guess' || clock >= record.requestedAt + GUESS_SECONDS) {
      const finest = record.claim === 'guess' ? Math.max(granted, ladder.finer(resident)) : granted;
      const values = stepValues(record, resident, Math.min(record.wanted, finest));
      let value = Number.MAX_VALUE;
      for (let from = resident; from > finest; from = ladder.finer(from)) {
        value = Math.min(value, values[ladder.finer(from)] * Math.max(from - record.wanted, 0));
        queue.push(index * ITEM_LEVELS + ladder.finer(from), record.tier, value);
      }
    }
  }

  private start(record: Texture, first: number): void {
    const { resident, needsOpening } = record;
    const request: Request = { first, controller: new AbortController(), startedAt: performance.now() };
    const { signal } = request.controller;
    record.request = request;
    this.inFlight.add(request);
    try {
      const answer = needsOpening ? this.host.open(record, signal) : record.source.load(first, resident, signal);
      if (answer instanceof Promise) {
        const settle = (outcome: Request['outcome']): void => {
          request.outcome = outcome;
          if (!signal.aborted) this.host.answered();
        };
        answer.then(
          (value) => settle({ value }),
          (error: unknown) => settle({ error }),
        );
      } else request.outcome = { value: answer };
    } catch (error) {
      request.outcome = { error };
    }
    // A source may remove its own texture as it is asked.
    if (request.outcome && !signal.aborted) this.finish(record, request);
  }

  private finish(record: Texture, request: Request): void {
    const { first, outcome, startedAt, controller } = request;
    record.request = undefined;
    this.inFlight.delete(request);
    try {
      if (!outcome || 'error' in outcome) throw outcome?.error;
      if (record.needsOpening) this.host.opened(record, outcome.value as TextureShape);
      else this.stage(record, first, outcome.value as LevelData[]);
      record.error = undefined;
      this.counts.completed++;
      this.latencyMs +=
        (performance.now() - startedAt - this.latencyMs) / Math.min(this.counts.completed, LATENCY_SAMPLES);
    } catch (error) {
      // One part of the load has failed, and the others may still be under way.
      controller.abort();
      this.fail(record, error);
    }
  }

  private stage(record: Texture, first: number, levels: LevelData[]): void {
    const expected = record.resident - first;
    if (levels?.length !== expected) throw new Error(`the source gave ${levels?.length} levels, not ${expected}`);
    for (const [index, data] of levels.entries()) {
      const bytes = levelBytes(record.ladder.chain, first + index);
      if (typeof data === 'function' || data?.byteLength === bytes) continue;
      throw new Error(`level ${first + index} has ${data?.byteLength} bytes, not ${bytes}`);
    }
    record.staged = { first, levels };
    if (first < record.coarsestResident) record.failures = 0;
    this.recent.bytes = this.bytesPerSecond + stagedSize(record);
    this.recent.at = performance.now();
  }

  private fail(record: Texture, error: unknown): void {
    const { remedy, waitSeconds = 0 } = error instanceof RecoverableError ? error : {};
    record.failures++;
    if (remedy === 'reopen') {
      record.outdated = true;
      if (record.failures <= MAX_IMMEDIATE_REOPENS) return;
    }
    const message = messageOf(error);
    const delay = retryDelayAfter(record.failures);
    const { name, source } = record;
    record.error = `${name.includes(source.name) ? name : `${name} (${source.name})`}: ${message}`;
    record.blocked = true;
    record.retryAt = remedy ? this.host.now() + Math.max(delay, waitSeconds) : Number.POSITIVE_INFINITY;
    this.counts.failed++;
    this.host.failed(record);
  }
}

/** In seconds. */
export function retryDelayAfter(failures: number): number {
  return Math.min(MAX_RETRY_SECONDS, FIRST_RETRY_SECONDS * 2 ** (failures - 1));
}

/** Within its tier: the worth of its next finer level, raised for each level that is missing. */
export function loadPriority(texture: Texture): number {
  const { wanted, resident, ladder } = texture;
  return wanted < resident ? stepValues(texture, resident, wanted)[ladder.finer(resident)] * (resident - wanted) : 0;
}

/** Levels that have arrived are kept while any of them is granted; a request under way must be granted whole. */
function isUnwanted(record: Texture): boolean {
  if (record.staged) return record.granted >= record.resident;
  return record.request !== undefined && !record.needsOpening && record.granted > record.request.first;
}

function opensWhole({ needsOpening, source }: Texture): boolean {
  return needsOpening && source.opensWhole === true;
}

function workFactorOf({ shape }: Texture): number {
  return shape?.workFactor ?? 1;
}

function stagedSize({ ladder, loading, resident }: Texture): number {
  return ladder.bytes[loading] - ladder.bytes[resident];
}
