import type { TileStreaming } from '../../../streamer/tile-streaming.ts';
import { compileQuietly, layoutWith } from '../feedback/variants.ts';
import { type PipelineRecipe, stageSourceOf } from '../resources/pipelines.ts';
import type { Program } from '../wgsl/program.ts';
import { type BindingPlace, readStage } from '../wgsl/stage.ts';
import { type TiledVariable, withTiles } from './rewrite.ts';

const LABEL = 'mipstream/tiles';

export interface TiledPipeline {
  readonly pipeline: GPURenderPipeline;
  /** Of the first binding that it has beyond the app's. */
  readonly place: BindingPlace;
}

/**
 * The app's pipeline, with those variables read through the page table. It rejects with the reason if there can be none.
 * @param group That of a tiled texture. An engine may use all four, so the new bindings are added to it.
 */
export async function compileTiled(
  device: GPUDevice,
  recipe: PipelineRecipe,
  { bindings }: Program,
  variables: readonly TiledVariable[],
  group: number,
  streaming: TileStreaming,
): Promise<TiledPipeline> {
  const { layouts, vertex, fragment, buffers, targets, primitive, depthStencil, multisample } = recipe;
  const taken = layouts === 'auto' ? bindings.filter((each) => each.group === group) : layouts[group].entries;
  if (!taken || !fragment) throw new Error('its bind group was made before mipstream started');
  const place = { group, binding: 1 + Math.max(...taken.map(({ binding }) => binding)) };
  const heedsGradients = await streaming.heedsGradients();
  const stage = readStage(stageSourceOf(fragment).module, 'fragment', fragment.entryPoint);
  const code = withTiles(stage, variables, place, streaming.readingWgsl, heedsGradients);
  const storage = { buffer: { type: 'read-only-storage' } } as const;
  const entries = [storage, { sampler: {} }, ...variables.flatMap(() => [storage, { texture: {} }])].map(
    (entry, at) => ({
      ...entry,
      binding: place.binding + at,
      visibility: GPUShaderStage.FRAGMENT,
    }),
  );
  const moduleOf = (text: string): GPUShaderModule => device.createShaderModule({ label: LABEL, code: text });
  const pipeline = await compileQuietly(device, () => ({
    label: LABEL,
    layout: layoutWith(device, recipe, group, entries),
    vertex: {
      module: moduleOf(vertex.source.code),
      entryPoint: vertex.entryPoint,
      constants: vertex.constants,
      buffers,
    },
    fragment: { module: moduleOf(code), constants: fragment.constants, targets },
    primitive,
    depthStencil,
    multisample,
  }));
  return { pipeline, place };
}
