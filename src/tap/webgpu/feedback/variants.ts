import { FEEDBACK_FORMAT } from 'mipstream';
import shader from '../../../../shaders/tap.wgsl';
import type { Draw } from '../passes/draws.ts';
import { type Pipeline, type PipelineRecipe, stageSourceOf } from '../resources/pipelines.ts';
import { parseModule } from '../wgsl/module.ts';
import { isSamePlace, type Program, readProgram } from '../wgsl/program.ts';
import { rewrite } from '../wgsl/rewrite.ts';
import { type BindingPlace, readStage } from '../wgsl/stage.ts';
import { type Coverage, coverageOf } from './coverage.ts';
import type { Report, Reports } from './reports.ts';

const LABEL = 'mipstream/feedback';

export type Compilation =
  | { phase: 'compiling' }
  /** With `layout: 'auto'`, it has a layout of only the bindings that its shaders still name. */
  | { phase: 'ready'; pipeline: GPURenderPipeline; place: BindingPlace; named: BindingPlace[] | undefined }
  | { phase: 'failed'; reason: string };

/** The pipeline that writes feedback for one of the app's. */
export interface Twin {
  readonly coverage: Coverage;
  /** Undefined until it is first needed. */
  shared: { compilation: Compilation } | undefined;
  compile(): Compilation;
}

/** Derives feedback pipelines from the app's own, and compiles them off the frame. */
export class Twins {
  private readonly twins = new WeakMap<Pipeline, Map<string, Twin | undefined>>();
  /** Materials that differ only in their lighting come to the same pipeline. */
  private readonly compilations = new Map<string, WeakRef<{ compilation: Compilation }>>();
  private readonly forgetter = new FinalizationRegistry<string>((key) => {
    if (!this.compilations.get(key)?.deref()) this.compilations.delete(key);
  });
  private readonly layoutIds = new WeakMap<object, number>();
  private layoutCount = 0;
  private spareLayout: GPUBindGroupLayout | undefined;

  constructor(
    private readonly device: GPUDevice,
    private readonly reports: Reports,
    private readonly onCompiled: () => void,
  ) {}

  /**
   * Undefined if it neither reports nor hides, or cannot be drawn again.
   * @param taps The names of the textures that report.
   */
  of(pipeline: Pipeline, taps: readonly string[], isReversed: boolean, isVeiled: boolean): Twin | undefined {
    const twins = this.twins.get(pipeline) ?? new Map<string, Twin | undefined>();
    this.twins.set(pipeline, twins);
    const key = `${taps}/${isReversed}/${isVeiled}`;
    if (!twins.has(key)) twins.set(key, this.derive(pipeline, taps, isReversed, isVeiled));
    return twins.get(key);
  }

  /** The draw's bind groups, with the report's uniforms in a group of their own or added to one of them. */
  groupsFor(draw: Draw, { pipeline, place, named }: Compilation & { phase: 'ready' }, report: Report) {
    const own = [this.reports.viewBuffer(), report.buffer()].map((buffer, at) => ({
      binding: place.binding + at,
      resource: { buffer },
    }));
    const create = (layout: GPUBindGroupLayout, entries: GPUBindGroupEntry[]): GPUBindGroup =>
      this.device.createBindGroup({ label: LABEL, layout, entries });
    if (!named && place.binding === 0) {
      report.group ??= create(this.ownLayout(), own);
      return Object.assign([...draw.bound], { [place.group]: report.group });
    }
    const count = named ? 1 + Math.max(...named.map(({ group }) => group)) : draw.bound.length;
    return Array.from({ length: count }, (_, group) => {
      if (!named && group !== place.group) return draw.bound[group];
      const isNamed = ({ binding }: GPUBindGroupEntry): boolean =>
        named?.some((each) => isSamePlace(each, { group, binding })) ?? true;
      const entries = draw.entriesOf(group).filter(isNamed);
      return create(pipeline.getBindGroupLayout(group), group === place.group ? [...entries, ...own] : entries);
    });
  }

  private derive(pipeline: Pipeline, taps: readonly string[], isReversed: boolean, isVeiled: boolean) {
    const [{ recipe }, program] = [pipeline, pipeline.program()];
    if (!recipe || program instanceof Error || program.writesStorage) return undefined;
    const coverage = coverageOf(recipe, program, isReversed, isVeiled);
    if (taps.length === 0 && !coverage.depthStencil.depthWriteEnabled) return undefined;
    const twin: Twin = {
      coverage,
      shared: undefined,
      compile: () => {
        try {
          twin.shared ??= this.compile(recipe, program, taps, coverage);
        } catch (error) {
          twin.shared = { compilation: { phase: 'failed', reason: (error as Error).message } };
        }
        return twin.shared.compilation;
      },
    };
    return twin;
  }

  private compile(recipe: PipelineRecipe, program: Program, taps: readonly string[], coverage: Coverage) {
    const { layouts, buffers, primitive } = recipe;
    const place = this.placeFor(recipe, program);
    const [vertex, fragment] = (['vertex', 'fragment'] as const).map((kind) => {
      const source = recipe[kind] && stageSourceOf(recipe[kind]);
      return source && readStage(source.module, kind, source.entryPoint);
    });
    const options = { library: shader.code, taps, place, isSeeThrough: coverage.isSeeThrough };
    const code = rewrite(vertex as NonNullable<typeof vertex>, fragment, options);
    if ('declined' in code) throw new Error(code.declined);
    const writeMask = recipe.writesColor || taps.length > 0 ? GPUColorWrite.ALL : 0;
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
    const known = this.compilations.get(key)?.deref();
    if (known) return known;

    const { device } = this;
    const sourceOf = (text: string) => ({ module: parseModule(text), entryPoint: undefined });
    const named = layouts === 'auto' ? readProgram(sourceOf(code.vertex), sourceOf(code.fragment)).bindings : undefined;
    const moduleOf = (text: string): GPUShaderModule => device.createShaderModule({ label: LABEL, code: text });
    let creating: Promise<GPURenderPipeline>;
    let cause: Promise<GPUError | null>;
    // A failure is reported once, with its remedy, and must not reach the app as an error of its own.
    device.pushErrorScope('validation');
    try {
      const targets = [{ format: FEEDBACK_FORMAT, writeMask } as const];
      creating = device.createRenderPipelineAsync({
        label: LABEL,
        layout: this.layoutFor(recipe, place),
        vertex: { module: moduleOf(code.vertex), buffers, constants },
        fragment: { module: moduleOf(code.fragment), targets, constants: fragmentConstants },
        primitive,
        depthStencil: coverage.depthStencil,
      });
    } finally {
      cause = device.popErrorScope().catch(() => null);
    }
    const shared: { compilation: Compilation } = { compilation: { phase: 'compiling' } };
    creating
      .then(
        (pipeline): Compilation => ({ phase: 'ready', pipeline, place, named }),
        async (error: Error): Promise<Compilation> => ({ phase: 'failed', reason: ((await cause) ?? error).message }),
      )
      .then((compilation) => {
        shared.compilation = compilation;
        this.onCompiled();
      });
    this.compilations.set(key, new WeakRef(shared));
    this.forgetter.register(shared, key);
    return shared;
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

  private layoutFor({ layouts }: PipelineRecipe, { group, binding }: BindingPlace): GPUPipelineLayout | 'auto' {
    if (layouts === 'auto') return layouts;
    const bindGroupLayouts = layouts.map(({ layout }) => layout);
    const entries = [...(layouts[group]?.entries ?? []), ...ownEntries(binding)];
    bindGroupLayouts[group] =
      binding === 0 ? this.ownLayout() : this.device.createBindGroupLayout({ label: LABEL, entries });
    return this.device.createPipelineLayout({ label: LABEL, bindGroupLayouts });
  }

  private ownLayout(): GPUBindGroupLayout {
    this.spareLayout ??= this.device.createBindGroupLayout({ label: LABEL, entries: ownEntries(0) });
    return this.spareLayout;
  }

  private idOf(layout: GPUBindGroupLayout): number {
    const id = this.layoutIds.get(layout) ?? ++this.layoutCount;
    this.layoutIds.set(layout, id);
    return id;
  }
}

function ownEntries(first: number): GPUBindGroupLayoutEntry[] {
  const { VERTEX, FRAGMENT } = GPUShaderStage;
  return [VERTEX | FRAGMENT, FRAGMENT].map((visibility, at) => ({ binding: first + at, visibility, buffer: {} }));
}
