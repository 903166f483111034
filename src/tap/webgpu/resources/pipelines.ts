import { override } from '../../../model/override.ts';
import { parseModule, type WgslModule } from '../wgsl/module.ts';
import { type Program, readProgram } from '../wgsl/program.ts';
import { isOwn } from './own.ts';

/** A shader module's text, which is parsed when it is first needed. */
interface Source {
  readonly code: string;
  parsed?: WeakRef<WgslModule>;
}

interface ShaderEntry {
  readonly source: Source;
  readonly entryPoint: string | undefined;
  readonly constants: Record<string, number> | undefined;
}

export interface GroupLayout {
  readonly layout: GPUBindGroupLayout | null;
  /** Undefined if it was made before the tap. */
  readonly entries: GPUBindGroupLayoutEntry[] | undefined;
}

/** What a render pipeline was made from. */
export interface PipelineRecipe {
  readonly label: string | undefined;
  readonly layouts: GroupLayout[] | 'auto';
  readonly vertex: ShaderEntry;
  readonly fragment: ShaderEntry | undefined;
  readonly buffers: (GPUVertexBufferLayout | null)[];
  readonly primitive: GPUPrimitiveState | undefined;
  readonly depthStencil: GPUDepthStencilState | undefined;
  readonly multisample: GPUMultisampleState | undefined;
  readonly targets: (GPUColorTargetState | null)[];
  readonly blends: boolean;
  readonly coversByAlpha: boolean;
  readonly writesColor: boolean;
}

let pipelineCount = 0;

/** One of the app's render pipelines. */
export class Pipeline {
  readonly id = ++pipelineCount;
  /** Whether it may leave holes in the depth that it writes. */
  readonly cutsHoles: boolean;
  readonly testsEqual: boolean;
  /** Undefined unless its layout says. */
  readonly groupCount: number | undefined;
  private summary: Program | Error | undefined;

  /** @param recipe Undefined if it, or a part of it, was made before the tap. */
  constructor(
    readonly original: GPURenderPipeline,
    readonly recipe: PipelineRecipe | undefined,
  ) {
    const mayDiscard = recipe?.coversByAlpha || /\b(discard|sample_mask)\b/.test(recipe?.fragment?.source.code ?? '');
    this.testsEqual = recipe?.depthStencil?.depthCompare === 'equal';
    this.cutsHoles = !recipe || (recipe.depthStencil?.depthWriteEnabled === true && mayDiscard && !this.testsEqual);
    this.groupCount = typeof recipe?.layouts === 'object' ? recipe.layouts.length : undefined;
  }

  /** What its shaders do, or why that is not known. */
  program(): Program | Error {
    try {
      if (!this.recipe) throw new Error('its pipeline was made before mipstream started');
      const { vertex, fragment } = this.recipe;
      this.summary ??= readProgram(stageSourceOf(vertex), fragment && stageSourceOf(fragment));
    } catch (error) {
      this.summary = error as Error;
    }
    return this.summary;
  }
}

/** The tokens of a module are many times its size, so they are kept only until memory is collected. */
export function stageSourceOf({ source, entryPoint }: ShaderEntry): {
  module: WgslModule;
  entryPoint: string | undefined;
} {
  const module = source.parsed?.deref() ?? parseModule(source.code);
  source.parsed = new WeakRef(module);
  return { module, entryPoint };
}

/** Knows what each of a device's render pipelines was made from. */
export class Pipelines {
  private readonly pipelines = new WeakMap<GPURenderPipeline, Pipeline>();
  private readonly sources = new WeakMap<GPUShaderModule, Source>();
  private readonly groupLayouts = new WeakMap<GPUBindGroupLayout, GPUBindGroupLayoutEntry[]>();
  private readonly layouts = new WeakMap<GPUPipelineLayout, GroupLayout[]>();

  constructor(device: GPUDevice) {
    override(device, 'createShaderModule', (create) => (descriptor) => {
      const module = create(descriptor);
      if (!isOwn(descriptor)) this.sources.set(module, { code: descriptor.code });
      return module;
    });
    override(device, 'createBindGroupLayout', (create) => (descriptor) => {
      const entries = [...descriptor.entries];
      const layout = create({ ...descriptor, entries });
      this.groupLayouts.set(layout, copyOf(entries));
      return layout;
    });
    override(device, 'createPipelineLayout', (create) => (descriptor) => {
      const bindGroupLayouts = [...descriptor.bindGroupLayouts];
      const result = create({ ...descriptor, bindGroupLayouts });
      const groups = bindGroupLayouts.map((layout) => ({
        layout,
        entries: layout ? this.groupLayouts.get(layout) : [],
      }));
      this.layouts.set(result, groups);
      return result;
    });
    override(device, 'createRenderPipeline', (create) => (descriptor) => {
      return this.add(create(descriptor), this.recipeOf(descriptor));
    });
    override(device, 'createRenderPipelineAsync', (create) => (descriptor) => {
      const creating = create(descriptor);
      const recipe = this.recipeOf(descriptor);
      return recipe ? creating.then((pipeline) => this.add(pipeline, recipe)) : creating;
    });
  }

  of(original: GPURenderPipeline): Pipeline {
    return this.pipelines.get(original) ?? (this.pipelines.get(this.add(original, undefined)) as Pipeline);
  }

  private add(original: GPURenderPipeline, recipe: PipelineRecipe | undefined): GPURenderPipeline {
    this.pipelines.set(original, new Pipeline(original, recipe));
    return original;
  }

  /** A copy, since engines use their descriptors again. */
  private recipeOf(descriptor: GPURenderPipelineDescriptor): PipelineRecipe | undefined {
    try {
      const { label, layout, vertex, fragment, primitive, depthStencil, multisample } = descriptor;
      const layouts = layout === 'auto' ? layout : this.layouts.get(layout);
      const stages = [this.stageOf(vertex), fragment && this.stageOf(fragment)];
      if (!layouts || !stages[0] || (fragment && !stages[1])) return undefined;
      const targets = [...(fragment?.targets ?? [])];
      return {
        label,
        layouts,
        vertex: stages[0],
        fragment: stages[1] ?? undefined,
        ...copyOf({
          buffers: [...(vertex.buffers ?? [])],
          primitive,
          depthStencil: depthStencil ?? undefined,
          multisample,
          targets,
        }),
        coversByAlpha: multisample?.alphaToCoverageEnabled === true,
        blends: targets.some((target) => isBlend(target?.blend)),
        writesColor: targets.some((target) => target && target.writeMask !== 0),
      };
    } catch {
      return undefined;
    }
  }

  private stageOf({ module, entryPoint, constants }: GPUProgrammableStage): ShaderEntry | undefined {
    const source = this.sources.get(module);
    return source && { source, entryPoint, constants: constants && { ...constants } };
  }
}

function isBlend(blend: GPUBlendState | undefined): boolean {
  if (!blend) return false;
  const { operation = 'add', srcFactor = 'one', dstFactor = 'zero' } = blend.color;
  return operation !== 'add' || srcFactor.includes('dst') || dstFactor !== 'zero';
}

function copyOf<Value>(value: Value): Value {
  return JSON.parse(JSON.stringify(value));
}
