import type { Replayable } from '../webgpu/feedback/replay.ts';
import type { Draw } from '../webgpu/passes/draws.ts';
import type { Picture } from '../webgpu/passes/pictures.ts';
import type { Backing, StandIns } from '../webgpu/resources/stand-ins.ts';
import type { Target } from '../webgpu/resources/targets.ts';
import type { Role, Roles } from './draw-samplings.ts';
import type { SlotMaterial, SlotMaterials } from './materials.ts';

/** The views of one target that are remembered, as for a split screen. */
const SURVEYS_PER_TARGET = 4;

/** What the draws of a picture come to. */
export class Survey {
  /** For each draw, its role, unless it does not count here. */
  readonly counted: (Role | undefined)[] = [];
  /** The roles that read some texture whole. */
  readonly whole: Role[] = [];
  /** The textures that only feedback can speak for. */
  readonly unestimated = new Set<Backing>();
  readonly materials = new Set<SlotMaterial>();
  checksum = 0;
  /** Whether any draw that counts samples a streamed texture. */
  samples = false;
  isUnpredictable = false;
  /** Those to draw again, once each of their pipelines has compiled or failed. */
  replayable: { list: Replayable[]; declined: [Role, reason: string][]; mode: string } | undefined;

  /** @param countsOnlyCutOuts A shadow map takes a surface's alpha only to cut it out, unless shadows have colour. */
  constructor(
    readonly draws: readonly Draw[],
    readonly countsOnlyCutOuts: boolean,
    roles: Roles,
  ) {
    for (const draw of draws) {
      // A stand-in may have changed between the draw and its submit.
      draw.refresh();
      const role = roles.of(draw);
      const counts = !countsOnlyCutOuts || role.discards;
      if (role.whole) this.whole.push(role);
      for (const backing of role.unestimated) this.unestimated.add(backing);
      if (role.material) this.materials.add(role.material);
      this.counted.push(counts ? role : undefined);
      if (!counts) continue;
      this.checksum = (this.checksum + role.tag) | 0;
      this.samples ||= role.material !== undefined;
      this.isUnpredictable ||= role.isUnpredictable;
    }
  }
}

/** Surveys a picture only if it has other draws than last time, or they show other textures. */
export class Surveys {
  /** Weakly, or a target that is drawn once would keep all that was drawn into it. */
  private readonly last = new WeakMap<Target, { stamp: number; surveys: WeakRef<Survey>[] }>();

  constructor(
    private readonly roles: Roles,
    private readonly materials: SlotMaterials,
    private readonly standIns: StandIns,
  ) {}

  of({ target, draws }: Picture, countsOnlyCutOuts: boolean): Survey {
    const stamp = this.standIns.generation + this.materials.revision;
    const last = this.last.get(target);
    const surveys = last?.stamp === stamp ? last.surveys : [];
    let survey = surveys
      .map((each) => each.deref())
      .find((each) => each?.countsOnlyCutOuts === countsOnlyCutOuts && areSame(each.draws, draws));
    if (!survey) {
      survey = new Survey(draws, countsOnlyCutOuts, this.roles);
      this.last.set(target, { stamp, surveys: [new WeakRef(survey), ...surveys].slice(0, SURVEYS_PER_TARGET) });
    }
    for (const material of survey.materials) material.usedAt = this.materials.now;
    return survey;
  }
}

function areSame(known: readonly Draw[], draws: readonly Draw[]): boolean {
  if (known.length !== draws.length) return false;
  for (let at = 0; at < draws.length; at++) if (known[at] !== draws[at]) return false;
  return true;
}
