import { MAX_LEVELS, TAIL_SIZE } from '../../model/mips/chain.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import { stepValues } from './step-values.ts';
import { ValueQueue } from './value-queue.ts';

type Texture = WritableBy<'budget'>;

/** A granted level is displaced only by one worth this much more, so that noise in the counts moves nothing. */
const HYSTERESIS = 1.6;
/** Of a level that should always be resident, when not all of those fit. It outranks every other. */
const MINIMUM_VALUE = 2 ** 90;
/** Held back for each texture whose size is not known yet: the tail of a square RGBA8 texture. */
const EXPECTED_TAIL_BYTES = 21844;

export interface Capacity {
  /** The hard ceiling. */
  budgetBytes: number;
  /** A ceiling on everything but the tails; at most `budgetBytes`. */
  workingBytes: number;
  /** The least to keep free for resizes. Room for the largest single one is kept in any case. */
  marginBytes: number;
  /** A larger margin, for when not even the levels on screen fit. */
  headroomBytes: number;
}

/** Sets each texture's `floor` and `granted`: the wanted levels that give the sharpest picture within the budget. */
export class Fit {
  /** Set while what should always be resident does not fit, and says what gave way. */
  shortfall: string | undefined;
  /** Whether what is on screen does not all fit. */
  isShort = false;
  private readonly queue = new ValueQueue();

  /** @returns The least margin that it has kept free. */
  run(textures: readonly Texture[], { budgetBytes, workingBytes, marginBytes, headroomBytes }: Capacity): number {
    this.fitTails(textures, budgetBytes);
    let room = workingBytes;
    let wantedBytes = 0;
    let prefetchBytes = 0;
    let margin = marginBytes;
    for (const texture of textures) {
      const { ladder } = texture;
      const level = reachable(texture);
      wantedBytes += ladder.bytes[level];
      if (texture.claim === 'prefetch') prefetchBytes += ladder.bytes[level] - ladder.bytes[texture.floor];
      margin = Math.max(margin, ladder.overlapBytes(level));
      if (!texture.isOpen && !texture.blocked) room -= EXPECTED_TAIL_BYTES;
    }
    this.isShort = wantedBytes - prefetchBytes + margin > room;
    const leastMargin = this.isShort ? Math.max(marginBytes, headroomBytes) : marginBytes;
    if (wantedBytes + margin > room) this.grantByValue(textures, room, leastMargin);
    else for (const texture of textures) texture.granted = reachable(texture);
    return leastMargin;
  }

  private fitTails(textures: readonly Texture[], budgetBytes: number): void {
    this.shortfall = undefined;
    if (setFloors(textures, budgetBytes, undefined)) return;
    this.shortfall = 'The levels that groups and settings keep resident do not fit, so they stream like others';
    if (setFloors(textures, budgetBytes, TAIL_SIZE)) return;
    for (let size = TAIL_SIZE / 2; size > 0; size >>= 1) {
      this.shortfall = `The tails alone do not fit, so they shrink from ${TAIL_SIZE} to ${size} pixels`;
      if (setFloors(textures, budgetBytes, size)) return;
    }
    this.shortfall = 'The tails alone do not fit, even shrunk, so some textures show a placeholder';
    // Some textures cannot shrink. Leaving out the largest keeps the most on screen.
    let room = budgetBytes;
    const floorBytes = (texture: Texture): number => texture.ladder.bytes[texture.floor];
    for (const texture of [...textures].sort((a, b) => floorBytes(a) - floorBytes(b))) {
      room -= floorBytes(texture);
      if (room < 0) texture.floor = texture.ladder.none;
    }
  }

  private grantByValue(textures: readonly Texture[], room: number, marginBytes: number): void {
    const { queue } = this;
    queue.clear();
    let bytes = 0;
    let margin = marginBytes;
    for (let index = 0; index < textures.length; index++) {
      const texture = textures[index];
      const { ladder } = texture;
      const finest = reachable(texture);
      const values = stepValues(texture, texture.floor, finest);
      // A finer level is of no use without the coarser ones, so it never ranks above them.
      let value = Number.MAX_VALUE;
      for (let from = texture.floor; from > finest; from = ladder.finer(from)) {
        const to = ladder.finer(from);
        const worth = to >= texture.coarsestAllowed ? MINIMUM_VALUE * 4 ** to : values[to];
        value = Math.min(value, worth * (to >= texture.granted ? HYSTERESIS : 1));
        queue.push(index * MAX_LEVELS + to, value);
      }
      texture.granted = texture.floor;
      bytes += ladder.bytes[texture.floor];
      margin = Math.max(margin, ladder.overlapBytes(texture.floor));
    }
    for (let item = queue.pop(); item >= 0; item = queue.pop()) {
      const level = item % MAX_LEVELS;
      const texture = textures[(item - level) / MAX_LEVELS];
      const { ladder, granted } = texture;
      const growth = ladder.bytes[level] - ladder.bytes[granted];
      const newMargin = Math.max(margin, ladder.bytes[granted]);
      if (ladder.finer(granted) !== level || bytes + growth + newMargin > room) continue;
      texture.granted = level;
      bytes += growth;
      margin = newMargin;
    }
  }
}

/** Sets each floor to the levels within `tailSize`, or without one to the coarsest allowed. Returns whether they fit. */
function setFloors(textures: readonly Texture[], budgetBytes: number, tailSize: number | undefined): boolean {
  let bytes = 0;
  let margin = 0;
  for (const texture of textures) {
    const { ladder, coarsestAllowed } = texture;
    texture.floor = tailSize === undefined ? coarsestAllowed : Math.max(coarsestAllowed, ladder.within(tailSize));
    bytes += ladder.bytes[texture.floor];
    margin = Math.max(margin, ladder.overlapBytes(texture.floor));
  }
  return bytes + margin <= budgetBytes;
}

/** The finest rung worth granting. A texture that has failed cannot use more than it holds. */
function reachable(texture: Texture): number {
  if (texture.floor === texture.ladder.none) return texture.floor;
  return Math.min(texture.floor, texture.blocked ? Math.max(texture.wanted, texture.resident) : texture.wanted);
}
