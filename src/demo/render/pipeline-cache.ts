export interface PipelineRecipe extends Omit<GPURenderPipelineDescriptor, 'layout'> {
  /** Tells apart recipes that differ only in their shader module. */
  label: string;
  groups: GPUBindGroupLayout[];
}

/** One pipeline, compiled when it is first asked for. */
export class LazyPipeline {
  private pipeline: GPURenderPipeline | undefined;
  private compiling: Promise<void> | undefined;

  constructor(
    private readonly device: GPUDevice,
    private readonly recipe: PipelineRecipe,
  ) {}

  /** Undefined until it has compiled in the background, which this starts. */
  get ifReady(): GPURenderPipeline | undefined {
    if (!this.pipeline) void this.compile();
    return this.pipeline;
  }

  /** Stalls the frame if it has not compiled yet. */
  get now(): GPURenderPipeline {
    this.pipeline ??= this.device.createRenderPipeline(this.descriptor());
    return this.pipeline;
  }

  compile(): Promise<void> {
    if (this.pipeline) return Promise.resolve();
    this.compiling ??= this.device.createRenderPipelineAsync(this.descriptor()).then(
      (pipeline) => {
        this.pipeline ??= pipeline;
      },
      // The other way reports the same error where the page shows it.
      () => void this.now,
    );
    return this.compiling;
  }

  private descriptor(): GPURenderPipelineDescriptor {
    const { groups: bindGroupLayouts, ...descriptor } = this.recipe;
    return { ...descriptor, layout: this.device.createPipelineLayout({ bindGroupLayouts }) };
  }
}

/** Pipelines by what they are for. Equal recipes share one. */
export class PipelineCache {
  private readonly byRecipe = new Map<string, LazyPipeline>();
  private readonly byOwner = new WeakMap<object, Map<string, LazyPipeline>>();

  constructor(private readonly device: GPUDevice) {}

  get(owner: object, purpose: string, describe: () => PipelineRecipe): LazyPipeline {
    const known = this.byOwner.get(owner) ?? new Map<string, LazyPipeline>();
    let pipeline = known.get(purpose);
    if (!pipeline) {
      const recipe = describe();
      const key = JSON.stringify(recipe);
      pipeline = this.byRecipe.get(key) ?? new LazyPipeline(this.device, recipe);
      this.byRecipe.set(key, pipeline);
      this.byOwner.set(owner, known.set(purpose, pipeline));
    }
    return pipeline;
  }
}
