import { type ContextState, GL, placeOf } from '../../../backends/webgl/context-state.ts';
import { blockFormatOf } from '../../../backends/webgl/formats.ts';
import { fullLevelCount, levelSize } from '../../../model/mips/chain.ts';
import { type Block, blockOf } from '../../../model/mips/formats.ts';
import { type Census, CensusEntries, type KnownTexture, type UnstreamedTexture } from '../../views/census.ts';
import { standInOf } from './stand-ins.ts';

/** The name of each constant of the context that is an internal format. */
const FORMAT_NAMES = new Map(
  Object.keys(GL)
    .filter((name) => /^(S?RGBA?|RG?|DEPTH|STENCIL_INDEX|DEPTH_COMPONENT)\d/.test(name))
    .map((name) => [Reflect.get(GL, name) as number, name]),
);
const CHANNELS: Record<number, number> = { [GL.RGBA]: 4, [GL.RGB]: 3, [GL.LUMINANCE_ALPHA]: 2, [GL.DEPTH_STENCIL]: 4 };

/** One image of a texture. */
interface Level {
  readonly size: readonly number[];
  readonly block: Block;
}

/** Knows each texture and renderbuffer that the app has filled since the tap began, and tells by the uploads what it is. */
export class GlCensus implements Census {
  private readonly entries = new CensusEntries();
  /** By level times six, plus the face. */
  private readonly levels = new WeakMap<object, Map<number, Level>>();

  constructor(private readonly state: ContextState) {
    type Parts = [target: number, ...rest: number[]];
    const after = (name: string, see: (texture: object, parts: Parts) => void): void =>
      state.after(name as 'generateMipmap', (...parts: number[]) => {
        const texture = name.startsWith('render') ? state.renderbuffer : state.textures[placeOf(state.unit, parts[0])];
        if (texture) see(texture, parts as Parts);
      });
    for (const sides of [2, 3]) {
      after(`texStorage${sides}D`, (texture, [target, count, format, ...size]) => {
        for (let face = 0; face < (target === GL.TEXTURE_CUBE_MAP ? 6 : 1); face++)
          this.define(texture, face, size, format);
        this.addMips(texture, target, count);
      });
      for (const kind of ['tex', 'compressedTex']) {
        after(`${kind}Image${sides}D`, (texture, parts) => {
          const [target, level, format] = parts;
          const size = parts.length === 6 ? sizeOf(parts[5]) : parts.slice(3, 3 + sides);
          this.define(texture, 6 * level + faceOf(target), size, format);
          this.uploaded(texture, parts, level === 0 && faceOf(target) === 0);
        });
        after(`${kind}SubImage${sides}D`, (texture, parts) =>
          this.uploaded(texture, parts, faceOf(parts[0]) === 0 && !parts.slice(1, 2 + sides).some(Boolean)),
        );
      }
    }
    after('copyTexImage2D', (texture, [target, level, format, , , width, height]) =>
      this.define(texture, 6 * level + faceOf(target), [width, height], format),
    );
    after('generateMipmap', (texture, [target]) => this.addMips(texture, target));
    after('renderbufferStorage', (buffer, [, format, ...size]) => this.define(buffer, 0, size, format));
    after('renderbufferStorageMultisample', (buffer, [, samples, format, ...size]) =>
      this.define(buffer, 0, [...size, samples || 1], format),
    );
    for (const name of ['deleteTexture', 'deleteRenderbuffer'] as const)
      state.after(name, (thing: object | null) => thing && this.entries.delete(thing));
  }

  get imageCount(): number {
    return this.entries.imageCount;
  }

  list(known: Iterable<KnownTexture>): UnstreamedTexture[] {
    for (const each of known) {
      const { texture, bytes = 0 } = each;
      if (!(texture instanceof WebGLTexture) || standInOf(texture) || !this.state.ifAlive(texture)) continue;
      if (bytes > 0 || this.levels.has(texture))
        this.entries.know(texture, each, () => ({ bytes, side: Math.sqrt(bytes / 4), label: 'a texture' }));
    }
    return this.entries.list();
  }

  private define(texture: object, key: number, size: readonly number[], format: number): void {
    const levels = this.levels.get(texture) ?? new Map<number, Level>();
    const name = blockFormatOf(format) ?? FORMAT_NAMES.get(format) ?? '';
    this.levels.set(texture, levels.set(key, { size, block: anyBlockOf(format) }));
    if (key === 0)
      this.entries.define(texture, name, () => ({
        bytes: bytesOf(levels),
        side: Math.max(size[0], size[1]),
        label: `${size[0]}×${size[1]} ${name}`.trim(),
      }));
  }

  private addMips(texture: object, target: number, count?: number): void {
    const levels = this.levels.get(texture);
    for (const [face, { size, block }] of [...(levels ?? [])].filter(([key]) => key < 6)) {
      const [width, height, depth = 1] = size;
      for (let level = 1; level < (count ?? fullLevelCount(width, height)); level++) {
        const layers = target === GL.TEXTURE_3D ? levelSize(depth, level) : depth;
        levels?.set(6 * level + face, { size: [levelSize(width, level), levelSize(height, level), layers], block });
      }
    }
  }

  private uploaded(texture: object, parts: readonly unknown[], isFirstTexel: boolean): void {
    const source = parts.findLast((part) => typeof part === 'object');
    if (source) this.entries.uploaded(texture, ArrayBuffer.isView(source) ? undefined : source, isFirstTexel);
  }
}

const faceOf = (target: number): number =>
  Math.max([1, 2, 3, 4, 5].indexOf(target - GL.TEXTURE_CUBE_MAP_POSITIVE_X) + 1, 0);

function sizeOf(source: unknown): number[] {
  const { videoWidth, videoHeight, displayWidth, displayHeight, width, height } = source as Record<string, number>;
  return [videoWidth ?? displayWidth ?? width, videoHeight ?? displayHeight ?? height];
}

function bytesOf(levels: ReadonlyMap<number, Level>): number {
  let bytes = 0;
  for (const {
    size: [width, height, layers = 1],
    block,
  } of levels.values())
    bytes += Math.ceil(width / block.width) * Math.ceil(height / block.height) * block.bytes * layers;
  return bytes;
}

/** A driver may pad it. */
function anyBlockOf(format: number): Block {
  const blocks = blockFormatOf(format);
  if (blocks) return blockOf(blocks);
  const name =
    FORMAT_NAMES.get(format)?.replace(/^SRGB/, 'RGB').replace('565', '5_G6_B5').replace('_ALPHA', '_A') ?? '';
  const bits = name.split('_').reduce((sum, part) => {
    const [, channels = '', each = 0] = /^(\D+)(\d+)/.exec(part) ?? [];
    return sum + Number(each) * (/^[RGBA]+$/.test(channels) ? channels.length : 1);
  }, 0);
  const bytes = Math.ceil(bits / 8) || (CHANNELS[format] ?? 1);
  return { width: 1, height: 1, bytes: bytes === 3 && name.startsWith('DEPTH') ? 4 : bytes };
}
