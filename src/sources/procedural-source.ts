import shader from '../../shaders/procedural.wgsl';
import { drawRectangle, fullscreenPipeline } from '../backends/webgpu/fullscreen-pipelines.ts';
import { bindByName } from '../backends/webgpu/wgsl/reflection.ts';
import { StructBuffer } from '../backends/webgpu/wgsl/struct-buffer.ts';
import { levelSize } from '../model/mips/chain.ts';
import type { LevelRenderer, TextureShape, TextureSource } from '../model/source.ts';

const MAX_PARAMETERS = 4 * shader.constants.PROCEDURAL_PARAMETER_VECTORS;

export interface ProceduralOptions {
  name: string;
  width: number;
  height: number;
  /**
   * WGSL that defines `fn texel(uv: vec2f, texelSize: vec2f, parameters: array<vec4f, 4>) -> vec4f`: the linear colour
   * of the texel centred on `uv`. Each level is drawn by itself, so fade out detail that is smaller than `texelSize`.
   * Textures with the same code share a pipeline.
   */
  wgsl: string;
  /** Up to 16 numbers for `parameters`. */
  parameters?: readonly number[];
  /** Any format that can be rendered to. Default: `rgba8unorm-srgb`. */
  format?: GPUTextureFormat;
}

interface Check {
  passed: boolean;
  done: Promise<void>;
}

const checks = new WeakMap<GPUDevice, Map<string, Check>>();

/** A texture drawn on the GPU, level by level, straight into its place. */
export function proceduralSource(options: ProceduralOptions): TextureSource {
  const { name, width, height, parameters = [], format = 'rgba8unorm-srgb' } = options;
  if (parameters.length > MAX_PARAMETERS) {
    throw new Error(`mipstream: ${name} has ${parameters.length} parameters; the limit is ${MAX_PARAMETERS}.`);
  }
  const shape: TextureShape = { width, height, format, rendered: true, detail: 'learn', hints: { drawsTiles: true } };
  const code = `${options.wgsl}\n${shader.code}`;
  const pipelineOn = (device: GPUDevice, target = format): GPURenderPipeline =>
    fullscreenPipeline(device, 'mipstream/procedural', code, target);
  let device: GPUDevice;

  const rendererOf =
    (level: number): LevelRenderer =>
    (encoder, { texture, mipLevel, firstRow, rowCount, origin = [0, 0] }) => {
      const size = [levelSize(width, level), levelSize(height, level)];
      const uniforms = new StructBuffer(
        device,
        'mipstream/procedural',
        shader.structs.ProceduralLevel,
        GPUBufferUsage.UNIFORM,
      );
      uniforms.setFloats(0, 'size', size);
      uniforms.setFloats(0, 'origin', origin);
      uniforms.setFloats(0, 'parameters', parameters);
      // The scratch texture of `compress` has four channels, whatever the format, and an sRGB view for those that need it.
      const target = format.endsWith('-srgb') ? format : texture.format;
      uniforms.setUint(0, 'channels', target === format ? 4 : format.indexOf('8'));
      uniforms.upload();
      const pipeline = pipelineOn(device, target);
      const entries = bindByName(shader, { proceduralLevel: uniforms.buffer });
      const bindGroup = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
      const columns = Math.min(size[0] - origin[0], levelSize(texture.width, mipLevel));
      drawRectangle(encoder, pipeline, bindGroup, { texture, mipLevel, layer: 0, format: target }, [
        0,
        firstRow,
        columns,
        rowCount,
      ]);
      // The streamer submits before this turn of the event loop ends.
      queueMicrotask(() => uniforms.buffer.destroy());
    };

  return {
    name,
    open(context) {
      device = context.device;
      const check = checkOnce(device, format, code, () => pipelineOn(device));
      return check.passed ? shape : check.done.then(() => shape);
    },
    load: (first, end) => Array.from({ length: end - first }, (_, index) => rendererOf(first + index)),
  };
}

/** An invalid pipeline would void the submit that other textures' copies are in, so each is proved before use. */
function checkOnce(device: GPUDevice, format: string, code: string, compile: () => void): Check {
  const key = format + code;
  const known = checks.get(device) ?? new Map<string, Check>();
  checks.set(device, known);
  const earlier = known.get(key);
  if (earlier) return earlier;
  device.pushErrorScope('validation');
  compile();
  const done = device.popErrorScope().then(async (error) => {
    if (error) throw new Error(`its WGSL does not compile: ${(await compilerErrors(device, code)) || error.message}`);
    check.passed = true;
  });
  const check = { passed: false, done };
  known.set(key, check);
  return check;
}

/** Firefox's validation error says only "Parsing error". What is wrong, and where, is in the compilation info. */
async function compilerErrors(device: GPUDevice, code: string): Promise<string> {
  device.pushErrorScope('validation');
  const module = device.createShaderModule({ label: 'mipstream/procedural', code });
  await device.popErrorScope();
  return (await module.getCompilationInfo()).messages
    .filter(({ type }) => type === 'error')
    .map(({ lineNum, message }) => `line ${lineNum}: ${message.trim()}`)
    .join('; ');
}
