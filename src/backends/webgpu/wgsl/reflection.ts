export interface BindingInfo {
  group: number;
  binding: number;
  layout: Pick<GPUBindGroupLayoutEntry, 'buffer' | 'sampler' | 'texture'>;
}

export interface StructInfo {
  /** In bytes, like the offsets. */
  size: number;
  offsets: Record<string, number>;
  /** Of the members that have a `@location`. */
  locations?: Record<string, number>;
}

/** A `.wgsl` file and what wgsl_reflect found in it at build time. */
export interface Shader {
  code: string;
  /** The top-level constants that are plain numbers. */
  constants: Record<string, number>;
  structs: Record<string, StructInfo>;
  bindings: Record<string, BindingInfo>;
}

export function createGroupLayout(
  device: GPUDevice,
  label: string,
  shader: Shader,
  group: number,
  visibility: GPUShaderStageFlags,
): GPUBindGroupLayout {
  const entries = Object.values(shader.bindings)
    .filter((info) => info.group === group)
    .map(({ binding, layout }) => ({ binding, visibility, ...layout }));
  return device.createBindGroupLayout({ label, entries });
}

/** Bind group entries for resources given by their names in the shader. */
export function bindByName(
  shader: Shader,
  resources: Record<string, GPUBuffer | GPUSampler | GPUTextureView>,
): GPUBindGroupEntry[] {
  return Object.entries(resources).map(([name, resource]) => {
    const { binding, layout } = shader.bindings[name];
    return { binding, resource: layout.buffer ? { buffer: resource as GPUBuffer } : resource };
  });
}
