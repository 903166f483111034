import shader from '../../shaders/procedural.wgsl';
import { drawRectangle, fullscreenPipeline } from '../backends/webgpu/fullscreen-pipelines.ts';
import { bindByName } from '../backends/webgpu/wgsl/reflection.ts';
import { StructBuffer } from '../backends/webgpu/wgsl/struct-buffer.ts';
import { levelSize } from '../model/mips/chain.ts';
import type { LevelRenderer } from '../model/source.ts';

interface Check {
  passed: boolean;
  done: Promise<void>;
}

const checks = new WeakMap<GPUDevice, Map<string, Check>>();

interface Drawing {
  width: number;
  height: number;
  wgsl: string;
  parameters: readonly number[];
  format: GPUTextureFormat;
}

/** What draws a procedural texture's levels on one device. They may be used once the check has passed. */
export function proceduralLevels(device: GPUDevice, { width, height, wgsl, parameters, format }: Drawing) {
  const code = `${wgsl}\n${shader.code}`;
  const pipelineFor = (target = format): GPURenderPipeline =>
    fullscreenPipeline(device, 'mipstream/procedural', code, target);

  const rendererOf =
    (level: number): LevelRenderer =>
    (encoder, { texture, mipLevel, firstRow, rowCount, origin = [0, 0], bordered }) => {
      const size = [levelSize(width, level), levelSize(height, level)];
      const uniforms = new StructBuffer(
        device,
        'mipstream/procedural',
        shader.structs.ProceduralLevel,
        GPUBufferUsage.UNIFORM,
      );
      uniforms.setFloats(0, 'size', size);
      uniforms.setFloats(0, 'origin', origin);
      uniforms.setUints(0, 'wraps', bordered?.wraps ?? []);
      uniforms.setFloats(0, 'parameters', parameters);
      // The scratch texture of `compress` has four channels, whatever the format, and an sRGB view for those that need it.
      const target = format.endsWith('-srgb') ? format : texture.format;
      uniforms.setUint(0, 'channels', target === format ? 4 : format.indexOf('8'));
      uniforms.upload();
      const pipeline = pipelineFor(target);
      const entries = bindByName(shader, { proceduralLevel: uniforms.buffer });
      const bindGroup = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
      const columns = Math.min(bordered?.side ?? size[0] - origin[0], levelSize(texture.width, mipLevel));
      drawRectangle(encoder, pipeline, bindGroup, { texture, mipLevel, layer: 0, format: target }, [
        0,
        firstRow,
        columns,
        rowCount,
      ]);
      // The streamer submits before this turn of the event loop ends.
      queueMicrotask(() => uniforms.buffer.destroy());
    };

  return { rendererOf, check: checkOnce(device, format, code, pipelineFor) };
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
