import { FEEDBACK_FORMAT } from 'mipstream';
import shader from '../../../../shaders/tap.wgsl';
import { WeakValueMap } from '../../../model/weak.ts';
import { type Pipeline, type PipelineRecipe, stageSourceOf } from '../resources/pipelines.ts';
import { parseModule } from '../wgsl/module.ts';
import { type Program, readProgram } from '../wgsl/program.ts';
import { rewrite } from '../wgsl/rewrite.ts';
import { type BindingPlace, readStage } from '../wgsl/stage.ts';
import { type Coverage, coverageOf } from './coverage.ts';

const LABEL = 'mipstream/feedback';

export interface ReadyVariant {
  readonly phase: 'ready';
  readonly pipeline: GPURenderPipeline;
  readonly coverage: Coverage;
  /** Of the feedback's own uniforms. */
  readonly place: BindingPlace;
  /** With `layout: 'auto'`, the pipeline has a layout of only these bindings, which its shaders still name. */
  readonly named: BindingPlace[] | undefined;
}

type OwnBuffers = 'uniform' | 'read-only-storage';

type Compilation = { phase: 'compiling' } | ReadyVariant | { phase: 'failed'; reason: string };

/** The pipeline that writes feedback for one of the app's. */
interface Variant {
  compilation: Compilation;
}

/** Derives feedback pipelines from the app's own, and compiles them off the frame. */
export class PipelineVariants {
  private readonly ofPipelines = new WeakMap<Pipeline, Map<string, Variant | undefined>>();
  /** Materials that differ only in their lighting come to the same variant. */
  private readonly byContents = new WeakValueMap<string, Variant>();
  private readonly layoutIds = new WeakMap<object, number>();
  private layoutCount = 0;

  constructor(
    private readonly device: GPUDevice,
    private readonly onCompiled: () => void,
    private readonly hasTiles: boolean,
  ) {}

  /**
   * Undefined if it neither reports nor hides, or cannot be drawn again.
   * @param reported The names of the textures that report.
   */
  of(pipeline: Pipeline, reported: readonly string[], isReversed: boolean, hidesNothing: boolean): Variant | undefined {
    const variants = this.ofPipelines.get(pipeline) ?? new Map<string, Variant | undefined>();
    this.ofPipelines.set(pipeline, variants);
    const key = `${reported}/${isReversed}/${hidesNothing}`;
    if (!variants.has(key)) variants.set(key, this.derive(pipeline, reported, isReversed, hidesNothing));
    return variants.get(key);
  }

  private derive(
    pipeline: Pipeline,
    reported: readonly string[],
    isReversed: boolean,
    hidesNothing: boolean,
  ): Variant | undefined {
    const [{ recipe }, program] = [pipeline, pipeline.program()];
    if (!recipe || program instanceof Error || program.writesStorage) return undefined;
    const coverage = coverageOf(recipe, program, isReversed, hidesNothing);
    if (reported.length === 0 && !coverage.depthStencil.depthWriteEnabled) return undefined;
    try {
      return this.compile(recipe, program, reported, coverage);
    } catch (error) {
      return { compilation: { phase: 'failed', reason: (error as Error).message } };
    }
  }

  private compile(recipe: PipelineRecipe, program: Program, reported: readonly string[], coverage: Coverage) {
    const { layouts, buffers, primitive } = recipe;
    const place = this.placeFor(recipe, program);
    const [vertex, fragment] = (['vertex', 'fragment'] as const).map((kind) => {
      const source = recipe[kind] && stageSourceOf(recipe[kind]);
      return source && readStage(source.module, kind, source.entryPoint);
    });
    const library = shader.code.replace('HAS_TILES = false', `HAS_TILES = ${this.hasTiles}`);
    const options = { library, reported, place, isSeeThrough: coverage.isSeeThrough };
    const code = rewrite(vertex as NonNullable<typeof vertex>, fragment, options);
    if ('declined' in code) throw new Error(code.declined);
    const writeMask = recipe.writesColor || reported.length > 0 ? GPUColorWrite.ALL : 0;
    const [constants, fragmentConstants] = [recipe.vertex.constants, recipe.fragment?.constants];
    const layoutIds = layouts === 'auto' ? layouts : layouts.map(({ layout }) => layout && this.idOf(layout));
    const key = JSON.stringify([
      layoutIds,
      buffers,
      primitive,
      coverage,
      writeMask,
      constants,
      fragmentConstants,
      code,
    ]);
    const known = this.byContents.get(key);
    if (known) return known;

    const sourceOf = (text: string) => ({ module: parseModule(text), entryPoint: undefined });
    const named = layouts === 'auto' ? readProgram(sourceOf(code.vertex), sourceOf(code.fragment)).bindings : undefined;
    const create = async (type: OwnBuffers): Promise<Compilation> => {
      const { device } = this;
      const moduleOf = (text: string): GPUShaderModule =>
        device.createShaderModule({ label: LABEL, code: type === 'uniform' ? text : inStorage(text) });
      const targets = [{ format: FEEDBACK_FORMAT, writeMask } as const];
      const pipeline = await compileQuietly(device, () => ({
        label: LABEL,
        layout: layoutWith(device, recipe, place.group, ownEntries(place.binding, type)),
        vertex: { module: moduleOf(code.vertex), buffers, constants },
        fragment: { module: moduleOf(code.fragment), targets, constants: fragmentConstants },
        primitive,
        depthStencil: coverage.depthStencil,
      }));
      return { phase: 'ready', pipeline, coverage, place, named };
    };
    const variant: Variant = { compilation: { phase: 'compiling' } };
    void create('uniform')
      // The app may have taken every uniform buffer that the device allows.
      .catch(() => create('read-only-storage'))
      .catch(({ message }: Error): Compilation => ({ phase: 'failed', reason: message }))
      .then((compilation) => {
        variant.compilation = compilation;
        this.onCompiled();
      });
    return this.byContents.set(key, variant);
  }

  /** A group of its own if one is free, and else the end of the last group whose layout is known. */
  private placeFor({ layouts }: PipelineRecipe, { bindings }: Program): BindingPlace {
    const taken =
      layouts === 'auto'
        ? bindings
        : layouts.flatMap(({ entries = [] }, group) => entries.map(({ binding }) => ({ group, binding })));
    const last = Math.max(-1, ...taken.map(({ group }) => group));
    const count = layouts === 'auto' ? last + 1 : layouts.length;
    if (count < this.device.limits.maxBindGroups) return { group: count, binding: 0 };
    if (last < 0) throw new Error('it leaves no bind group free');
    return { group: last, binding: 1 + Math.max(...taken.map(({ group, binding }) => (group === last ? binding : 0))) };
  }

  private idOf(layout: GPUBindGroupLayout): number {
    const id = this.layoutIds.get(layout) ?? ++this.layoutCount;
    this.layoutIds.set(layout, id);
    return id;
  }
}

/** It rejects with the cause of a failure, which must not reach the app as an error of its own. */
export async function compileQuietly(
  device: GPUDevice,
  describe: () => GPURenderPipelineDescriptor,
): Promise<GPURenderPipeline> {
  let creating: Promise<GPURenderPipeline>;
  let cause: Promise<GPUError | null>;
  device.pushErrorScope('validation');
  try {
    creating = device.createRenderPipelineAsync(describe());
  } finally {
    cause = device.popErrorScope().catch(() => null);
  }
  return creating.catch(async (error: Error) => Promise.reject(new Error(((await cause) ?? error).message)));
}

/** The pipeline's own layout, with some entries added to one group. */
export function layoutWith(
  device: GPUDevice,
  { layouts }: PipelineRecipe,
  group: number,
  added: readonly GPUBindGroupLayoutEntry[],
): GPUPipelineLayout | 'auto' {
  if (layouts === 'auto') return layouts;
  const bindGroupLayouts = layouts.map(({ layout }) => layout);
  const entries = [...(layouts[group]?.entries ?? []), ...added];
  bindGroupLayouts[group] = device.createBindGroupLayout({ label: LABEL, entries });
  return device.createPipelineLayout({ label: LABEL, bindGroupLayouts });
}

function inStorage(code: string): string {
  return code.replace(/var<uniform>(?=\s*mipstream)/g, 'var<storage>');
}

function ownEntries(first: number, type: OwnBuffers): GPUBindGroupLayoutEntry[] {
  const { VERTEX, FRAGMENT } = GPUShaderStage;
  return [VERTEX | FRAGMENT, FRAGMENT].map((visibility, at) => ({ binding: first + at, visibility, buffer: { type } }));
}
