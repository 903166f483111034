// Loaded only once a streamer has a texture in tiles.
import type { StreamedTexture } from 'mipstream';
import { withSrgb } from '../../../model/mips/formats.ts';
import { memoized } from '../../../model/weak.ts';
import type { TileStreaming } from '../../../streamer/tile-streaming.ts';
import type { GpuDrawState, Read } from '../passes/draw-states.ts';
import { entriesOf } from '../resources/bind-groups.ts';
import type { TiledBindings } from '../resources/call-bindings.ts';
import type { Pipeline, PipelineRecipe } from '../resources/pipelines.ts';
import type { Resources } from '../resources/resources.ts';
import type { Program } from '../wgsl/program.ts';
import type { TiledVariable } from './rewrite.ts';
import { compileTiled, type TiledPipeline } from './variants.ts';

const LABEL = 'mipstream/tiles';

/** A read of a texture that is held in tiles. */
interface TiledRead extends TiledVariable {
  read: Read;
  texture: StreamedTexture;
}

/** Undefined while it compiles. A string says why there is none. */
type Variant = { result: TiledPipeline | string | undefined };

/** Gives the draws of one device that read tiles their pipelines and their bind groups. */
export class TiledDraws {
  static readonly of = memoized((resources: Resources): TiledDraws => new TiledDraws(resources));

  private readonly streamings = new Set<WeakRef<TileStreaming>>();
  private readonly variants = memoized((_: Pipeline) => new Map<string, Variant>());
  private readonly bilinear: GPUSampler;

  private constructor(private readonly resources: Resources) {
    this.bilinear = resources.device.createSampler({ label: LABEL, magFilter: 'linear', minFilter: 'linear' });
    resources.tiledBindingsOf = (state) => this.bindingsOf(state as GpuDrawState);
  }

  follow(streaming: TileStreaming): void {
    streaming.onRebind = this.changed;
    this.streamings.add(new WeakRef(streaming));
    this.changed();
  }

  private readonly changed = (): void => {
    this.resources.standIns.tileChanges++;
    this.resources.standIns.stamp++;
  };

  /** Undefined leaves the state to the app's own pipeline, which reads the whole levels. */
  private bindingsOf(state: GpuDrawState): TiledBindings | undefined {
    const all = state.reads.flatMap((read) => tiledReadOf(state, read) ?? []);
    const streaming = [...this.streamings]
      .map((each) => each.deref())
      .find((each) => each?.holds(all[0]?.texture.tiles));
    if (!streaming) return undefined;
    for (const { texture } of all)
      if (!streaming.holds(texture.tiles)) texture.tiles?.refuse('it is drawn together with tiles of another streamer');
    const reads = all.filter(({ texture }) => streaming.holds(texture.tiles));
    const { result } = this.variantOf(state.pipeline, reads, streaming);
    // The others may do without this one's bindings.
    if (typeof result === 'string') reads.at(-1)?.texture.tiles?.refuse(result);
    if (typeof result !== 'object') return undefined;
    const own = reads.flatMap(({ read, texture }) => {
      const { decodesSrgb, swizzle } = read.view;
      const { format } = texture.gpuTexture;
      return streaming.bindingsOf(texture, decodesSrgb === undefined ? format : withSrgb(format, decodesSrgb), swizzle);
    });
    return this.bind(state, result, [{ buffer: streaming.pages.buffer }, this.bilinear, ...own]);
  }

  private variantOf(pipeline: Pipeline, reads: readonly TiledRead[], streaming: TileStreaming): Variant {
    const variables = reads.map(({ read, texture, ...variable }) => variable);
    const key = JSON.stringify(variables);
    const known = this.variants(pipeline).get(key);
    if (known) return known;
    const variant: Variant = { result: undefined };
    const [recipe, program] = [pipeline.recipe as PipelineRecipe, pipeline.program() as Program];
    const compiling = compileTiled(this.resources.device, recipe, program, variables, reads[0].read.group, streaming)
      .catch(({ message }: Error) => `its shader cannot be made to read tiles: ${message}`)
      .then((result) => {
        variant.result = result;
        this.changed();
      });
    streaming.awaitShader(compiling);
    this.variants(pipeline).set(key, variant);
    return variant;
  }

  private bind(state: GpuDrawState, { pipeline, place }: TiledPipeline, own: GPUBindingResource[]): TiledBindings {
    const { groupCount } = state.pipeline;
    const { bindings } = state.pipeline.program() as Program;
    const slotCount = groupCount ?? 1 + Math.max(...bindings.map(({ group }) => group));
    // With `layout: 'auto'`, a pipeline takes no group that was made for another.
    const changedSlots = groupCount === undefined ? (1 << slotCount) - 1 : 1 << place.group;
    const added = own.map((resource, at) => ({ binding: place.binding + at, resource }));
    const makers = Array.from({ length: slotCount }, (_, slot) =>
      memoized((original: GPUBindGroup): GPUBindGroup => {
        const isNamed = groupCount !== undefined || bindings.some(({ group }) => group === slot);
        const entries = isNamed ? entriesOf(original, state.replacementsIn(slot)) : [];
        if (slot === place.group) entries.push(...added);
        return this.resources.device.createBindGroup({
          label: LABEL,
          layout: pipeline.getBindGroupLayout(slot),
          entries,
        });
      }),
    );
    return {
      pipeline,
      slotCount,
      offsetSlots: groupCount ?? 0,
      changedSlots,
      groupFor: (slot, original) =>
        original && (changedSlots & (1 << slot) ? makers[slot](original) : state.groupFor(slot, original)),
    };
  }
}

/** Undefined unless the texture has tiles, and this read can have them. */
function tiledReadOf(state: GpuDrawState, read: Read): TiledRead | undefined {
  const { reading, standIn, view } = read;
  const texture = standIn.map?.isReleased ? undefined : standIn.map?.texture;
  // A read that chooses no level asks for every one, and so ends the tiles by itself.
  if (!texture?.tiles || !reading?.choosesLevel) return undefined;
  const sampling = state.samplingOf(read);
  const samplers = state.samplersOf(read);
  const ways = samplers.map(
    (each) => each && `${each.addressModeU}/${each.addressModeV}/${each.maxAnisotropy}/${each.mipmapFilter}`,
  );
  const refusal =
    (ways.includes(undefined) && 'its sampler was made before mipstream started') ||
    (new Set(ways).size > 1 && 'one shader reads it through samplers that differ') ||
    (view.dimension !== '2d' && 'it is bound as an array') ||
    (sampling.mipFilter === 'none' && !standIn.map?.isSingleLevel && 'a view or a sampler limits its levels');
  if (!refusal) return { ...sampling, name: reading.name, read, texture };
  texture.tiles.refuse(refusal);
  return undefined;
}
