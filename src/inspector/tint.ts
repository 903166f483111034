// Gives each level of a colour map a colour of its own as it loads. No shader changes, so it works in any app, and each
// pixel shows the level that it really reads.
import type { LevelData, SourceContext, TextureShape, TextureSource, TextureStreamer } from 'mipstream';
import { levelSize } from '../model/mips/chain.ts';
import { blockOf } from '../model/mips/formats.ts';
import type { TextureRecord } from '../model/texture-record.ts';
import { type ColorKey, LEVELS } from './legend.ts';
import { type Rgb, solidBlock } from './solid-blocks.ts';

export const TINT_KEY: ColorKey = { title: 'Level that each pixel reads (0 is full size)', legend: LEVELS };

const COLORS: Rgb[] = LEVELS.map(([, hex]) => [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16)));
const colorOf = (level: number): Rgb => COLORS[Math.min(level, COLORS.length - 1)];

export class Tint {
  isOn = false;
  private readonly originals = new WeakMap<TextureRecord, TextureSource>();

  /** Has every colour map that is not yet as `isOn` says load again. Call it now and then, for those that come later. */
  apply(streamer: TextureStreamer): void {
    const { registry, loader } = streamer.loop;
    const changed = registry.textures.filter((record) =>
      this.originals.has(record) ? !this.isOn : this.isOn && isColorMap(record),
    );
    for (const record of changed) {
      const original = this.originals.get(record);
      loader.reopen(record);
      if (original) this.originals.delete(record);
      else this.originals.set(record, record.source);
      (record as { source: TextureSource }).source = original ?? tinted(record.source);
    }
    if (changed.length > 0) streamer.configure({});
  }
}

/** Tinted normals or data would break the shading. */
function isColorMap(record: TextureRecord): boolean {
  const { shape, materials } = record;
  if (!shape || !solidBlock(shape.format, COLORS[0])) return false;
  const kinds = [...materials].flatMap(({ slots }) =>
    slots.flatMap((slot) => (slot?.texture === record && slot.kinds) || []),
  );
  return kinds.length > 0 ? kinds.includes('color') : shape.format.endsWith('-srgb');
}

function tinted(source: TextureSource): TextureSource {
  let opened: TextureShape;
  const describe = (shape: TextureShape): TextureShape => {
    opened = shape;
    const read = shape.readRegion?.bind(shape);
    const readRegion: TextureShape['readRegion'] = async (region, signal) =>
      painted(await read?.(region, signal), 'rgba8unorm', region.level, region.width * region.height);
    // What is learned of a tinted level says nothing of the image.
    const detail = shape.detail === 'learn' ? undefined : shape.detail;
    return { ...shape, detail, readRegion: read && readRegion };
  };
  return {
    name: source.name,
    opensWhole: source.opensWhole,
    open: async (context: SourceContext, signal) => describe(await source.open(context, signal)),
    async load(first, end, signal) {
      const { width, height, format, layers = 1 } = opened;
      const block = blockOf(format);
      // Blocks cannot be tinted, so they are replaced, and need not be fetched.
      const levels = block.width > 1 ? [] : await source.load(first, end, signal);
      const result = Array.from({ length: end - first }, (_, at) => {
        const [across, down] = [
          levelSize(width, first + at) / block.width,
          levelSize(height, first + at) / block.height,
        ];
        return painted(levels[at], format, first + at, Math.ceil(across) * Math.ceil(down) * layers);
      });
      source.release?.(levels);
      return result;
    },
    close: () => source.close?.(),
  };
}

/** Texels keep their alpha and some of their brightness. Anything else becomes a flat colour. */
function painted(data: LevelData | undefined, format: string, level: number, blockCount: number): Uint8Array {
  const color = colorOf(level);
  const block = solidBlock(format, color);
  if (!block) throw new Error(`it has become ${format}, which cannot be tinted`);
  const result = new Uint8Array(block.length * blockCount);
  if (data instanceof Uint8Array) {
    for (let at = 0; at < result.length; at += 4) {
      const shade = 0.45 + (0.55 * (data[at] + 2 * data[at + 1] + data[at + 2])) / 1020;
      for (let channel = 0; channel < 3; channel++) result[at + channel] = color[channel] * shade;
      result[at + 3] = data[at + 3];
    }
    return result;
  }
  result.set(block);
  for (let filled = block.length; filled < result.length; filled *= 2) result.copyWithin(filled, 0, filled);
  return result;
}
