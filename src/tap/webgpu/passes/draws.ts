import type { Group } from '../resources/bind-groups.ts';
import type { Pipeline } from '../resources/pipelines.ts';
import type { Resources } from '../resources/resources.ts';
import { StandInSet } from '../resources/stand-in-set.ts';
import type { StandIn, StandInView } from '../resources/stand-ins.ts';
import { isSamePlace, type Reading } from '../wgsl/program.ts';
import type { BindingPlace } from '../wgsl/stage.ts';
import type { Subject } from './subject.ts';

/** A stand-in that a draw's shaders read. */
export interface Read extends BindingPlace {
  readonly standIn: StandIn;
  readonly view: StandInView;
  /** Undefined if the shaders are not known. */
  readonly reading: Reading | undefined;
}

type Replacements = Map<number, GPUBindingResource>;

/** A pipeline with a set of bind groups. It lasts from frame to frame for as long as they do. */
export class Draw {
  readonly set: StandInSet | undefined;
  private changes = -1;
  /** Whether `bound` has any group that is not its group's `current`. */
  isFading = false;
  /** Rises when any stand-in that it reads shows another texture. */
  generation = 0;
  /** The last watcher's own record of it, which saves that a look-up in each frame. */
  record: unknown;
  /** What is really bound, in each slot. */
  bound: (GPUBindGroup | undefined)[] = [];
  readonly reads: Read[] = [];
  /** For the fade, in each slot. */
  private replacements: (Replacements | undefined)[] = [];

  /** @param key Tells it from nearly all others, and is the same for any draw of the same objects. */
  constructor(
    private readonly resources: Resources,
    readonly key: number,
    readonly pipeline: Pipeline,
    readonly groups: readonly (Group | undefined)[],
    readonly subject: Subject | undefined,
  ) {
    for (const [group, { standIns = [] } = {}] of groups.entries()) {
      for (const { binding, view } of standIns) {
        const program = pipeline.program();
        const isKnown = !(program instanceof Error);
        const reading = isKnown ? program.readings.find((each) => isSamePlace(each, { group, binding })) : undefined;
        if (reading || !isKnown) this.reads.push({ group, binding, standIn: view.standIn, view, reading });
      }
    }
    const standIns = groups.flatMap((group) => group?.standIns.map(({ view }) => view.standIn) ?? []);
    this.set = StandInSet.of(resources.standIns, standIns);
  }

  get hasStandIns(): boolean {
    return this.set !== undefined;
  }

  /** Whether those are its groups. */
  binds(groups: readonly (Group | undefined)[], count: number): boolean {
    if (count !== this.groups.length) return false;
    for (let slot = 0; slot < count; slot++) if (groups[slot] !== this.groups[slot]) return false;
    return true;
  }

  /** Takes up the textures and the fades that its stand-ins have now. */
  refresh(): void {
    const changes = this.set?.update().changes ?? 0;
    if (changes !== this.changes) this.rebind(changes);
  }

  private rebind(changes: number): void {
    const { reads } = this;
    this.generation = this.set?.generation ?? 0;
    this.isFading = false;
    this.replacements = [];
    // First without the fade, which is all that a fault in making it should cost.
    this.bound = this.groups.map((group) => group?.current());
    this.changes = changes;
    for (const read of reads) this.fade(read);
    if (this.replacements.length === 0) return;
    this.bound = this.bound.map((plain, slot) => {
      const replacements = this.replacements[slot];
      return replacements ? this.groups[slot]?.variant(replacements) : plain;
    });
    this.isFading = true;
  }

  /** Those of the bind group that is really bound in a slot. */
  entriesOf(slot: number): GPUBindGroupEntry[] {
    return this.groups[slot]?.entries(this.replacements[slot]) ?? [];
  }

  /** Undefined for one that was made before the tap, unless the engine says how it samples. */
  samplersOf({ reading, standIn }: Read): (GPUSamplerDescriptor | undefined)[] {
    return (reading?.samplers ?? []).map(({ group, binding }) => {
      const sampler = this.groups[group]?.resourceAt(binding);
      return (sampler && this.resources.samplers.descriptors.get(sampler)) ?? standIn.backing?.sampler;
    });
  }

  /** The view leaves out whole levels. The part of a level takes a clamped sampler, and is rounded where there can be none. */
  private fade(read: Read): void {
    const { standIn, view, reading } = read;
    if (standIn.fade === 0 || !reading?.samplers.length || view.firstLevel > 0) return;
    let fraction = standIn.fade % 1;
    const [like] = this.samplersOf(read);
    if (like && fraction > 0 && this.canClamp(read, reading, like)) {
      const clamped = this.resources.samplers.clamp(like, fraction);
      if (clamped.sampler) this.replace(reading.samplers[0], clamped.sampler);
      fraction = clamped.sampler ? 0 : clamped.fraction;
    }
    const skipped = Math.floor(standIn.fade) + Math.round(fraction);
    if (skipped > 0) this.replace(read, standIn.realViewOf(view, skipped));
  }

  private canClamp({ standIn }: Read, reading: Reading, like: GPUSamplerDescriptor): boolean {
    const [place, ...others] = reading.samplers;
    const program = this.pipeline.program();
    if (others.length > 0 || program instanceof Error || !this.groups[place.group]?.descriptor) return false;
    const fadesAlike = (other: Reading): boolean =>
      this.reads.find((read) => read.reading === other)?.standIn.fade === standIn.fade;
    const sharers = program.readings.filter(({ samplers }) => samplers.some((each) => isSamePlace(each, place)));
    const blendsLevels = like.mipmapFilter === 'linear' && !standIn.backing?.isSingleLevel;
    return blendsLevels && !limitsLevels(like, standIn) && sharers.every(fadesAlike);
  }

  private replace({ group, binding }: BindingPlace, resource: GPUBindingResource): void {
    this.replacements[group] = (this.replacements[group] ?? new Map()).set(binding, resource);
  }
}

/** Such clamps count from the finest level that is resident, so they are right only with all of them. */
export function limitsLevels({ lodMinClamp = 0, lodMaxClamp = 32 }: GPUSamplerDescriptor, standIn: StandIn): boolean {
  return lodMinClamp > 0 || lodMaxClamp < standIn.gpuTexture.mipLevelCount - 1;
}

/** Finds the draw of that pipeline and those groups. It is kept by the newest group, which is mostly the object's own. */
export function drawOf(
  resources: Resources,
  pipeline: Pipeline,
  bound: readonly (Group | undefined)[],
  describer: { subject(): Subject | undefined },
): Draw {
  const count = pipeline.groupCount ?? bound.length;
  let key = pipeline.tag;
  let keeper: { draws: unknown; id: number } = pipeline;
  for (let slot = 0; slot < count; slot++) {
    const group = bound[slot];
    if (!group) continue;
    key += group.tag;
    if (group.id > keeper.id) keeper = group;
  }
  const kept = keeper.draws as Draw | Map<number, Draw> | undefined;
  const known = kept instanceof Draw ? kept : kept?.get(key);
  if (known?.pipeline === pipeline && known.binds(bound, count)) return known;

  const groups = Array.from({ length: count }, (_, slot) => bound[slot]);
  const draw = new Draw(resources, key, pipeline, groups, describer.subject());
  if (kept instanceof Draw) keeper.draws = new Map([kept, draw].map((each) => [each.key, each]));
  else keeper.draws = kept?.set(key, draw) ?? draw;
  return draw;
}
