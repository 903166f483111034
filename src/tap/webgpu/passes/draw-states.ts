import { needsEveryValue } from '../../../gltf/lossless.ts';
import { mix } from '../../../model/hash.ts';
import { memoized } from '../../../model/weak.ts';
import { Branch, type MaterialSource } from '../../views/branch.ts';
import type { DrawState, EngineMaterial, Sampling, ShaderReads } from '../../views/draws.ts';
import type { SamplerState } from '../../views/stand-in.ts';
import type { GroupTextures, Replacements } from '../resources/bind-groups.ts';
import type { TiledBindings } from '../resources/call-bindings.ts';
import type { Pipeline } from '../resources/pipelines.ts';
import type { Resources } from '../resources/resources.ts';
import type { GpuStandIn, StandInView } from '../resources/stand-ins.ts';
import { isSamePlace, type Reading } from '../wgsl/program.ts';
import type { BindingPlace } from '../wgsl/stage.ts';

/** A stand-in that a state's shaders read. */
export interface Read extends BindingPlace {
  readonly standIn: GpuStandIn;
  readonly view: StandInView;
  /** Undefined if the shaders are not known. */
  readonly reading: Reading | undefined;
}

/** What shows the fade in one slot. */
interface Fade {
  readonly replacements: Map<number, GPUBindingResource>;
  variantOf(original: GPUBindGroup): GPUBindGroup;
}

/** What the tap knows of all the draws that have one pipeline, one set of textures and samplers, and one material. */
export class GpuDrawState implements DrawState {
  /** Depends on the pipeline and the textures alone. */
  readonly hash: number;
  /** Random, and small enough for a sum of thousands to be exact. */
  readonly identity = Math.floor(Math.random() * 2 ** 38);
  readonly hasStandIns: boolean;
  /** The id of the last `DrawSet` that it was added to. */
  addedTo = 0;
  /** For each slot. Empty unless a texture is fading. */
  fades: (Fade | undefined)[] = [];
  /** What it is really drawn with, while it reads tiles. */
  tiled: TiledBindings | undefined;
  /** Rises with each change of what is really bound. */
  changes = -1;
  readonly reads: Read[] = [];
  private stamp = -1;
  private readonly standIns: GpuStandIn[] = [];

  constructor(
    private readonly resources: Resources,
    readonly pipeline: Pipeline,
    readonly textures: readonly (GroupTextures | undefined)[],
    readonly material: EngineMaterial | undefined,
  ) {
    this.hash = textures.reduce((hash, each) => mix(hash, each?.hash ?? 0), mix(0, pipeline.id));
    for (const [group, each] of textures.entries()) {
      for (const [binding, view] of each?.standIns ?? []) {
        const program = pipeline.program();
        const isKnown = !(program instanceof Error);
        const reading = isKnown ? program.readings.find((read) => isSamePlace(read, { group, binding })) : undefined;
        if (reading || !isKnown) this.reads.push({ group, binding, standIn: view.standIn, view, reading });
        this.standIns.push(view.standIn);
      }
    }
    this.hasStandIns = this.standIns.length > 0;
  }

  /** Takes up the textures and the fades that its stand-ins have now. */
  refresh(): this {
    const all = this.resources.standIns;
    if (this.stamp === all.stamp) return this;
    const changes = this.standIns.reduce((sum, standIn) => sum + standIn.ask().changes, all.tileChanges);
    this.stamp = all.stamp;
    if (changes === this.changes) return this;
    this.changes = changes;
    this.fades = [];
    for (const read of this.reads) this.fade(read);
    this.tiled = this.resources.tiledBindingsOf?.(this);
    return this;
  }

  /** What is really bound in the place of one of the app's groups. */
  groupFor(slot: number, original: GPUBindGroup): GPUBindGroup {
    if (!this.textures[slot]) return original;
    return this.fades[slot]?.variantOf(original) ?? this.resources.groups.currentOf(original);
  }

  replacementsIn(slot: number): Replacements | undefined {
    return this.fades[slot]?.replacements;
  }

  generation(): number {
    return this.standIns.reduce((sum, { generation }) => sum + generation, this.resources.standIns.looks);
  }

  shaderReads(): ShaderReads {
    const { recipe } = this.pipeline;
    const program = this.pipeline.program();
    const isKnown = !(program instanceof Error);
    return {
      label: recipe?.label,
      code: [recipe?.vertex, recipe?.fragment].flatMap((stage) => stage?.source.code ?? []),
      isKnown,
      discards: !isKnown || program.discards,
      reads: this.reads.map((read) => ({
        name: read.reading?.name ?? '',
        map: read.standIn.map,
        isByTexel: read.reading?.isByTexel,
        sampling: isKnown && read.reading?.choosesLevel && !program.writesStorage ? this.samplingOf(read) : undefined,
      })),
    };
  }

  /** Undefined for one that was made before the tap, unless the engine says how it samples. */
  samplersOf({ reading, standIn }: Read): (SamplerState | undefined)[] {
    const places = reading?.samplers ?? [];
    return places.map(({ group, binding }) => this.textures[group]?.samplers.get(binding) ?? standIn.map?.sampler);
  }

  samplingOf(read: Read): Sampling {
    const { standIn, view } = read;
    const samplers = this.samplersOf(read).map((each) => each ?? GREEDIEST_SAMPLER);
    const isPartial = standIn.map?.isSingleLevel || view.firstLevel > 0 || Number.isFinite(view.levelCount);
    const blends = samplers.some(({ mipmapFilter }) => mipmapFilter === 'linear');
    return {
      maxAnisotropy: Math.min(Math.max(1, ...samplers.map(({ maxAnisotropy = 1 }) => Math.floor(maxAnisotropy))), 16),
      mipFilter:
        isPartial || samplers.some((each) => limitsLevels(each, standIn)) ? 'none' : blends ? 'linear' : 'nearest',
      lossless: samplers.some(isNearest) || undefined,
      addressModeU: samplers[0]?.addressModeU,
      addressModeV: samplers[0]?.addressModeV,
    };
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

  private canClamp({ standIn }: Read, reading: Reading, like: SamplerState): boolean {
    const [place, ...others] = reading.samplers;
    const program = this.pipeline.program();
    if (others.length > 0 || program instanceof Error || !this.textures[place.group]) return false;
    const fadesAlike = (other: Reading): boolean =>
      this.reads.find((read) => read.reading === other)?.standIn.fade === standIn.fade;
    const sharers = program.readings.filter(({ samplers }) => samplers.some((each) => isSamePlace(each, place)));
    const blendsLevels = like.mipmapFilter === 'linear' && !standIn.map?.isSingleLevel;
    return blendsLevels && !limitsLevels(like, standIn) && sharers.every(fadesAlike);
  }

  private replace({ group, binding }: BindingPlace, resource: GPUBindingResource): void {
    const replacements = new Map<number, GPUBindingResource>();
    const variantOf = memoized((original: GPUBindGroup) => this.resources.groups.variantOf(original, replacements));
    this.fades[group] ??= { replacements, variantOf };
    this.fades[group].replacements.set(binding, resource);
  }
}

/** What is assumed of a sampler that is not known. */
const GREEDIEST_SAMPLER: SamplerState = {
  magFilter: 'linear',
  minFilter: 'linear',
  mipmapFilter: 'linear',
  maxAnisotropy: 16,
};

function isNearest({ magFilter = 'nearest', minFilter = 'nearest', mipmapFilter = 'nearest' }: SamplerState): boolean {
  return needsEveryValue({ magFilter, minFilter, mipFilter: mipmapFilter });
}

/** Such clamps count from the finest level that is resident, so they are right only with all of them. */
function limitsLevels({ lodMinClamp = 0, lodMaxClamp = 32 }: SamplerState, standIn: GpuStandIn): boolean {
  return lodMinClamp > 0 || lodMaxClamp < standIn.texture.mipLevelCount - 1;
}

/** Finds the state of a draw. A scene has about as many as it has materials, so they stay in the processor's cache. */
export class DrawStates {
  private readonly rootOf = memoized((original: GPURenderPipeline) => ({
    pipeline: this.resources.pipelines.of(original),
    root: new Branch<GpuDrawState>(),
  }));

  constructor(
    private readonly resources: Resources,
    private readonly source: MaterialSource,
  ) {}

  of(original: GPURenderPipeline, bound: readonly (GroupTextures | undefined)[]): GpuDrawState {
    const { material } = this.source;
    const { pipeline, root } = this.rootOf(original);
    const count = Math.min(pipeline.groupCount ?? bound.length, bound.length);
    let branch = root;
    for (let slot = 0; slot < count; slot++) {
      const slots = bound[slot]?.slots;
      if (!slots) continue;
      slots[slot] ??= {};
      branch = branch.to(slots[slot]);
    }
    if (material) branch = branch.to(material);
    branch.state ??= new GpuDrawState(
      this.resources,
      pipeline,
      Array.from({ length: count }, (_, slot) => bound[slot]),
      material && this.source.describe(material),
    );
    return branch.state.refresh();
  }
}
