// Each KTX2 format of docs/files.md, from an encoder that is not ours, against the picture that went into it.
import { deflateSync } from 'node:zlib';
import * as ktx from 'ktx-parse';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { isFirefox } from '../../support/browser.js';
import { encodedFile, encodedLevels, rampTexels, SIDE } from '../../support/encoded-files.js';
import { useBrowser } from '../../support/gpu-test.js';
import { ktx2File } from '../../support/texture-files.js';

const gpu = useBrowser();
const vk = { ...ktx };
const uastc = encodedFile('UASTC_LDR_4x4');
// For a format of two channels, the encoder takes red and alpha.
const twoChannels = encodedFile('UASTC_LDR_4x4', { greenAsAlpha: true });
const hdr = encodedFile('UASTC_HDR_4x4');

const wrap = (name, levels, blockBytes, rest) =>
  ktx2File({ width: SIDE, vkFormat: vk[`VK_FORMAT_${name}`], levels, blockBytes, ...rest });
const blocks = (name, target, blockBytes, source = uastc) =>
  wrap(`${name}_BLOCK`, encodedLevels(source, target), blockBytes);

/**
 * Each case is a file, its format on the GPU, how many channels it keeps, the worst error allowed in any of them, and
 * the scale of its colours.
 */
async function expectRamps(page, cases) {
  const files = Object.fromEntries(Object.entries(cases).map(([name, [bytes]]) => [name, bytes]));
  const read = async (folder, names) => {
    const host = await createHost({ mode: 'full' });
    const textures = names.map((name) => host.streamer.addTexture(mipstream.fileSource(`${folder}/${name}`, { name })));
    await host.settle();
    const describe = async (texture) => {
      if (texture.error) return { error: texture.error };
      const levels = await Promise.all(
        [0, 1].slice(0, texture.levelCount).map((level) => host.readLevel(texture, level)),
      );
      return { format: texture.gpuTexture.format, levels: levels.map((texels) => texels.join()) };
    };
    return Promise.all(textures.map(describe));
  };
  const results = await page.run(read, gpu.serve(files), Object.keys(files));
  for (const [index, [name, [, expectedFormat, channels, tolerance, scale = 1]]] of Object.entries(cases).entries()) {
    const { error, format, levels = [] } = results[index];
    expect.soft(error ?? format, name).toEqual(expectedFormat);
    const source = rampTexels(scale);
    for (const [level, text] of levels.entries()) {
      const errors = text.split(',').map((value, at) => {
        const [x, y] = [(at >> 2) % (SIDE >> level), Math.floor((at >> 2) / (SIDE >> level))];
        // On a ramp, the mean of a square is that of two opposite corners.
        const corner = (step) => source[4 * (((y << level) + step) * SIDE + (x << level) + step) + (at % 4)];
        return at % 4 < channels ? Math.abs(value - (corner(0) + corner(level)) / 2) / scale : 0;
      });
      // A block of the next level spans twice as much of the ramp.
      expect.soft(Math.max(...errors), `${name}, level ${level}`).toBeLessThan(tolerance * (1 + level));
    }
  }
}

test('Basis and BC formats', async () => {
  // No encoder here writes BC2. Its colours are those of BC3, and its alpha is plain: here, 0xff.
  const bc2 = encodedLevels(uastc, 'BC3_RGBA').map((level) => level.map((byte, at) => (at % 16 < 8 ? 0xff : byte)));
  await expectRamps(await gpu.library(), {
    uastc: [uastc, 'bc7-rgba-unorm', 4, 0.08],
    'uastc zstd': [encodedFile('UASTC_LDR_4x4', { zstd: true }), 'bc7-rgba-unorm', 4, 0.08],
    etc1s: [encodedFile('ETC1S'), 'bc7-rgba-unorm', 4, 0.12],
    hdr: [hdr, 'bc6h-rgb-ufloat', 3, 0.12, 4],
    'hdr zstd': [encodedFile('UASTC_HDR_4x4', { zstd: true }), 'bc6h-rgb-ufloat', 3, 0.12, 4],
    bc1: [blocks('BC1_RGB_UNORM', 'BC1_RGB', 8), 'bc1-rgba-unorm', 3, 0.1],
    bc2: [wrap('BC2_UNORM_BLOCK', bc2, 16), 'bc2-rgba-unorm', 3, 0.1],
    bc3: [blocks('BC3_UNORM', 'BC3_RGBA', 16), 'bc3-rgba-unorm', 4, 0.1],
    bc4: [blocks('BC4_UNORM', 'BC4_R', 8), 'bc4-r-unorm', 1, 0.08],
    bc5: [blocks('BC5_UNORM', 'BC5_RG', 16, twoChannels), 'bc5-rg-unorm', 2, 0.08],
    bc6h: [blocks('BC6H_UFLOAT', 'BC6H', 16, hdr), 'bc6h-rgb-ufloat', 3, 0.12, 4],
    bc7: [blocks('BC7_UNORM', 'BC7_RGBA', 16), 'bc7-rgba-unorm', 4, 0.08],
  });
});

test('UASTC HDR becomes half floats without BC [long]', async () => {
  const page = await gpu.library({ hiddenFeatures: ['texture-compression-bc'] });
  await expectRamps(page, { hdr: [hdr, 'rgba16float', 3, 0.12, 4] });
});

// lavapipe has neither ETC2 nor ASTC.
test.skipIf(isFirefox)('ETC2, EAC, and ASTC in every block size [long]', async () => {
  const astc = '4x4 5x4 5x5 6x5 6x6 8x5 8x6 8x8 10x5 10x6 10x8 10x10 12x10 12x12'.split(' ');
  await expectRamps(await gpu.library(), {
    etc2: [blocks('ETC2_R8G8B8_UNORM', 'ETC1_RGB', 8), 'etc2-rgb8unorm', 3, 0.12],
    'etc2 alpha': [blocks('ETC2_R8G8B8A8_UNORM', 'ETC2_RGBA', 16), 'etc2-rgba8unorm', 4, 0.12],
    r11: [blocks('EAC_R11_UNORM', 'ETC2_EAC_R11', 8), 'eac-r11unorm', 1, 0.08],
    rg11: [blocks('EAC_R11G11_UNORM', 'ETC2_EAC_RG11', 16, twoChannels), 'eac-rg11unorm', 2, 0.08],
    ...Object.fromEntries(astc.map((size) => [size, [encodedFile(`ASTC_LDR_${size}`), `astc-${size}-unorm`, 4, 0.15]])),
  });
});

test('plain and packed formats [long]', async () => {
  const page = await gpu.library();
  // The GPU encodes the ramp, by drawing it.
  const draw = async (formats, values, side) => {
    const device = await requestDevice({ requiredFeatures: ['rg11b10ufloat-renderable'] });
    const module = device.createShaderModule({
      code: `const ramp = array(${values.map((value) => value.toFixed(6))});
        @vertex fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
          return vec4f(f32(index & 1u) * 4 - 1, f32(index & 2u) * 2 - 1, 0, 1);
        }
        @fragment fn fill(@builtin(position) at: vec4f) -> @location(0) vec4f {
          let origin = vec4f(ramp[0], ramp[1], ramp[2], ramp[3]);
          return origin + (vec4f(ramp[4], ramp[5], ramp[6], ramp[7]) - origin) * floor(at.x)
            + (vec4f(ramp[8], ramp[9], ramp[10], ramp[11]) - origin) * floor(at.y);
        }`,
    });
    const encode = async ([format, texelBytes]) => {
      const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.COPY_SRC;
      const texture = device.createTexture({ size: [side, side], format, usage });
      const buffer = device.createBuffer({
        size: 512 * side,
        usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
      });
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginRenderPass({
        colorAttachments: [{ view: texture.createView(), loadOp: 'clear', storeOp: 'store' }],
      });
      pass.setPipeline(
        device.createRenderPipeline({
          layout: 'auto',
          vertex: { module },
          fragment: { module, targets: [{ format }] },
        }),
      );
      pass.draw(3);
      pass.end();
      encoder.copyTextureToBuffer({ texture }, { buffer, bytesPerRow: 512 }, [side, side]);
      device.queue.submit([encoder.finish()]);
      await buffer.mapAsync(GPUMapMode.READ);
      return new Uint8Array(buffer.getMappedRange()).filter((_, at) => at % 512 < side * texelBytes).join();
    };
    return Promise.all(formats.map(encode));
  };
  const drawn = [
    ['r8unorm', 1, 'R8_UNORM', 1],
    ['rg8unorm', 2, 'R8G8_UNORM', 2],
    ['rgba8unorm', 4, 'R8G8B8A8_UNORM', 4],
    ['rgba8unorm-srgb', 4, 'R8G8B8A8_SRGB', 4],
    ['r16float', 2, 'R16_SFLOAT', 1],
    ['rg16float', 4, 'R16G16_SFLOAT', 2],
    ['rgba16float', 8, 'R16G16B16A16_SFLOAT', 4],
    ['r32float', 4, 'R32_SFLOAT', 1],
    ['rg32float', 8, 'R32G32_SFLOAT', 2],
    ['rgba32float', 16, 'R32G32B32A32_SFLOAT', 4],
    ['rgb10a2unorm', 4, 'A2B10G10R10_UNORM_PACK32', 3],
    ['rg11b10ufloat', 4, 'B10G11R11_UFLOAT_PACK32', 3],
  ];
  const ramp = rampTexels();
  const corners = [0, 4, 4 * SIDE].flatMap((at) => [...ramp.subarray(at, at + 4)]);
  const cases = {};
  for (const [index, text] of (await page.run(draw, drawn, corners, SIDE)).entries()) {
    const [format, texelBytes, name, channels] = drawn[index];
    cases[name] = [wrap(name, [Uint8Array.from(text.split(','))], texelBytes), format, channels, 0.02];
  }

  const source = sharp(
    Uint8Array.from(ramp, (value) => Math.round(255 * value)),
    {
      raw: { width: SIDE, height: SIDE, channels: 4 },
    },
  );
  const rgb8 = await source.clone().removeAlpha().raw().toBuffer();
  const rgba16 = await source.clone().toColourspace('rgb16').raw({ depth: 'ushort' }).toBuffer();
  const zlib = { pack: deflateSync, fields: { supercompressionScheme: 3 } };
  await expectRamps(page, {
    ...cases,
    'rgb8 zlib': [wrap('R8G8B8_UNORM', [rgb8], 3, zlib), 'rgba8unorm', 3, 0.01],
    rgba16: [wrap('R16G16B16A16_UNORM', [rgba16], 8), 'rgba16float', 4, 0.01],
    'rgb half': [wrap('R16G16B16_SFLOAT', encodedLevels(hdr, 'RGB_HALF'), 6), 'rgba16float', 3, 0.12, 4],
    rgb9e5: [wrap('E5B9G9R9_UFLOAT_PACK32', encodedLevels(hdr, 'RGB_9E5'), 4), 'rgb9e5ufloat', 3, 0.12, 4],
  });
});
