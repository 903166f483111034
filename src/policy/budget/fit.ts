import { MAX_LEVELS, TAIL_SIZE } from '../../model/mips/chain.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import { HYSTERESIS } from '../tuning.ts';
import { PriorityQueue } from './priority-queue.ts';
import { stepValues } from './step-values.ts';

type Texture = WritableBy<'budget'>;

/** Held back for each texture whose size is not known yet: the tail of a square RGBA8 texture. */
const EXPECTED_TAIL_BYTES = 21844;

export interface Capacity {
  /** The hard ceiling. */
  budgetBytes: number;
  /** A ceiling on everything but the tails; at most `budgetBytes`. */
  workingBytes: number;
  /** The least to keep free for resizes. Room for the largest single one is kept in any case. */
  marginBytes: number;
}

/** Sets each texture's `coarsestResident` and `granted`: the wanted levels that give the sharpest picture within the budget. */
export class Fit {
  /** Set while what should always be resident does not fit, and says what gave way. */
  shortfall: string | undefined;
  /** Whether what is on screen does not all fit. */
  isShort = false;
  private readonly queue = new PriorityQueue();

  run(textures: readonly Texture[], { budgetBytes, workingBytes, marginBytes }: Capacity): void {
    this.fitTails(textures, budgetBytes);
    let room = workingBytes;
    let wantedBytes = 0;
    let prefetchBytes = 0;
    let margin = marginBytes;
    for (const texture of textures) {
      const { ladder } = texture;
      const level = reachable(texture);
      wantedBytes += ladder.bytes[level];
      if (texture.claim === 'prefetch') prefetchBytes += ladder.bytes[level] - ladder.bytes[texture.coarsestResident];
      margin = Math.max(margin, ladder.overlapBytes(level));
      if (!texture.isOpen && !texture.blocked) room -= EXPECTED_TAIL_BYTES;
    }
    this.isShort = wantedBytes - prefetchBytes + margin > room;
    if (wantedBytes + margin > room) this.grantByValue(textures, room, marginBytes);
    else for (const texture of textures) texture.granted = reachable(texture);
  }

  private fitTails(textures: readonly Texture[], budgetBytes: number): void {
    this.shortfall = undefined;
    if (setTails(textures, budgetBytes, undefined)) return;
    this.shortfall = 'The levels that groups and settings keep resident do not fit, so they stream like others';
    if (setTails(textures, budgetBytes, TAIL_SIZE)) return;
    for (let size = TAIL_SIZE / 2; size > 0; size >>= 1) {
      this.shortfall = `The tails alone do not fit, so they shrink from ${TAIL_SIZE} to ${size} pixels`;
      if (setTails(textures, budgetBytes, size)) return;
    }
    this.shortfall = 'The tails alone do not fit, even shrunk, so some textures show a placeholder';
    // Some textures cannot shrink. Leaving out the largest keeps the most on screen.
    let room = budgetBytes;
    const tailBytes = (texture: Texture): number => texture.ladder.bytes[texture.coarsestResident];
    for (const texture of [...textures].sort((a, b) => tailBytes(a) - tailBytes(b))) {
      room -= tailBytes(texture);
      if (room < 0) texture.coarsestResident = texture.ladder.none;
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
      const values = stepValues(texture, texture.coarsestResident, finest);
      // A finer level is of no use without the coarser ones, so it never ranks above them.
      let value = Number.MAX_VALUE;
      for (let from = texture.coarsestResident; from > finest; from = ladder.finer(from)) {
        const to = ladder.finer(from);
        const isMinimum = to >= texture.coarsestAllowed;
        if (!isMinimum) value = Math.min(value, values[to] * (to >= texture.granted ? HYSTERESIS : 1));
        queue.push(index * MAX_LEVELS + to, isMinimum ? 'tail' : texture.tier, isMinimum ? 2 ** to : value);
      }
      texture.granted = texture.coarsestResident;
      bytes += ladder.bytes[texture.coarsestResident];
      margin = Math.max(margin, ladder.overlapBytes(texture.coarsestResident));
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

/** Sets each `coarsestResident` to the levels within `tailSize`, or without one to the coarsest allowed. Returns whether they fit. */
function setTails(textures: readonly Texture[], budgetBytes: number, tailSize: number | undefined): boolean {
  let bytes = 0;
  let margin = 0;
  for (const texture of textures) {
    const { ladder, coarsestAllowed } = texture;
    texture.coarsestResident =
      tailSize === undefined ? coarsestAllowed : Math.max(coarsestAllowed, ladder.within(tailSize));
    bytes += ladder.bytes[texture.coarsestResident];
    margin = Math.max(margin, ladder.overlapBytes(texture.coarsestResident));
  }
  return bytes + margin <= budgetBytes;
}

/** The finest rung worth granting. A texture that has failed cannot use more than it holds. */
function reachable(texture: Texture): number {
  if (texture.coarsestResident === texture.ladder.none) return texture.coarsestResident;
  return Math.min(texture.coarsestResident, Math.max(texture.wantedWhole, texture.blocked ? texture.resident : 0));
}
