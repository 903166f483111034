import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Plugin } from 'vite';
import type { VariableInfo } from 'wgsl_reflect';
import { ResourceType, WgslReflect } from 'wgsl_reflect/wgsl_reflect.module.js';
import type { BindingInfo, Shader } from '../src/backends/webgpu/wgsl/reflection.ts';
import { compactWgsl } from './compact-wgsl.ts';

/** Pastes in the files named by `// #include file.wgsl` lines, each once. */
function readWithIncludes(file: string, included: Set<string>): string {
  if (included.has(file)) return '';
  included.add(file);
  return readFileSync(file, 'utf8').replace(/^\/\/ #include (\S+)\r?$/gm, (_line, name: string) =>
    readWithIncludes(resolve(dirname(file), name), included),
  );
}

function layoutOf(variable: VariableInfo): BindingInfo['layout'] {
  const { name, format } = variable.type as { name: string; format?: { name: string } };
  switch (variable.resourceType) {
    case ResourceType.Uniform:
      return { buffer: { type: 'uniform' } };
    case ResourceType.Storage:
      return { buffer: { type: variable.access === 'read_write' ? 'storage' : 'read-only-storage' } };
    case ResourceType.Sampler:
      return { sampler: { type: name === 'sampler_comparison' ? 'comparison' : 'filtering' } };
    default: {
      const sampleType = name.includes('depth') ? 'depth' : format?.name === 'u32' ? 'uint' : 'float';
      return { texture: { sampleType, viewDimension: name.includes('cube') ? 'cube' : '2d' } };
    }
  }
}

function reflect(code: string, isRead: (name: string) => boolean): Shader {
  const reflection = new WgslReflect(code);
  const shader: Shader = { code, constants: {}, structs: {}, bindings: {} };
  for (const [, name, value] of code.matchAll(/^const (\w+) = (-?[\d.]+)u?;/gm))
    if (isRead(name)) shader.constants[name] = Number(value);
  for (const { name, size, members } of reflection.structs.filter((struct) => isRead(struct.name))) {
    shader.structs[name] = { size, offsets: {} };
    for (const member of members) {
      const location = member.attributes?.find((attribute) => attribute.name === 'location');
      shader.structs[name].offsets[member.name] = member.offset;
      if (location)
        shader.structs[name].locations = { ...shader.structs[name].locations, [member.name]: Number(location.value) };
    }
  }
  for (const variable of [reflection.uniforms, reflection.storage, reflection.textures, reflection.samplers].flat()) {
    shader.bindings[variable.name] = { group: variable.group, binding: variable.binding, layout: layoutOf(variable) };
  }
  return shader;
}

/**
 * Turns an imported `.wgsl` file into a `Shader`. Reflecting at build time keeps wgsl_reflect out of the bundle.
 * @param isRead Whether any code reads the constant or the struct of that name.
 */
export function wgslPlugin(isRead: (name: string) => boolean = () => true): Plugin {
  return {
    name: 'wgsl',
    load(id) {
      if (!id.endsWith('.wgsl')) return null;
      const files = new Set<string>();
      const source = readWithIncludes(id, files).replace(/\s*\/\/.*|\r/g, '');
      // The dev server keeps the names, for the compiler's messages.
      const code = (this.environment?.mode === 'dev' ? source : compactWgsl(source)).replace(/\s*\n\s*/g, '\n');
      for (const file of files) this.addWatchFile(file);
      return `export default ${JSON.stringify({ ...reflect(source, isRead), code })};`;
    },
  };
}
