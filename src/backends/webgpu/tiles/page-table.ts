import shader from '../../../../shaders/tiles/read.wgsl';
import { MAX_TILED_TEXTURES, SLOT_TEXELS } from '../../../model/tiles.ts';
import type { Tile, TiledTexture } from '../../../policy/tiles/tiled-texture.ts';

const { MipstreamTiled: TILED, MipstreamTiledPadded: PADDED } = shader.structs;
const HEAD_WORDS = (MAX_TILED_TEXTURES * PADDED.size) / 4;
/** The hash has 16 bits. */
const MAX_ENTRIES = 2 ** 16;
/** With so few entries taken, nearly every lookup ends at its first. */
const ENTRIES_PER_TILE = 8;

/** The buffer behind `MipstreamPages`. Its size does not depend on that of any image. */
export class PageTable {
  readonly buffer: GPUBuffer;

  constructor(private readonly device: GPUDevice) {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST;
    this.buffer = device.createBuffer({ label: 'mipstream/pages', size: 4 * HEAD_WORDS + 8 * MAX_ENTRIES, usage });
  }

  /** One texture's `MipstreamTiled`. */
  bindingOf({ index }: TiledTexture): GPUBufferBinding {
    return { buffer: this.buffer, offset: index * PADDED.size, size: PADDED.size };
  }

  /** @param cacheOf Its `MipstreamTiled.cache`, or -1 to show none of its tiles. */
  write(textures: readonly TiledTexture[], cacheOf: (texture: TiledTexture) => number): void {
    const shown = textures.map((texture) =>
      cacheOf(texture) < 0 ? [] : texture.where(({ fade, level }) => fade < 1 && level < texture.record.shown),
    );
    // A lookup ends at an empty entry, so there must be some.
    const tiles = shown.flat().slice(0, MAX_ENTRIES / 2);
    const mask = Math.min(2 ** Math.ceil(Math.log2(ENTRIES_PER_TILE * tiles.length + 1)), MAX_ENTRIES) - 1;
    const entries = new Uint32Array(2 * (mask + 1));
    for (const tile of tiles) {
      let at = (Math.imul(tile.key, 0x9e3779b1) >>> 16) & mask;
      while (entries[2 * at] !== 0) at = (at + 1) & mask;
      const parent = tile.parent?.slot === undefined ? tile : tile.parent;
      entries.set(
        [tile.key, slotBitsOf(tile) | (slotBitsOf(parent) << 12) | (Math.round(255 * tile.fade) << 24)],
        2 * at,
      );
    }
    this.device.queue.writeBuffer(this.buffer, 4 * HEAD_WORDS, entries);

    const words = new Uint32Array((((textures.at(-1)?.index ?? 0) + 1) * PADDED.size) / 4);
    const floats = new Float32Array(words.buffer);
    for (const [at, texture] of textures.entries()) {
      const { index, record, cache } = texture;
      const { columns = 1, rows = 1 } = cache.atlas ?? {};
      const levels = [...new Set(shown[at].map(({ level }) => level))];
      const place = (member: string): number => (index * PADDED.size + TILED.offsets[member]) / 4;
      words.set([record.ladder.chain.width, record.ladder.chain.height], place('size'));
      floats.set([1 / columns / SLOT_TEXELS, 1 / rows / SLOT_TEXELS], place('texel'));
      words[place('code')] = texture.codeFor({});
      words[place('mask')] = mask;
      words[place('finest')] = levels.length > 0 ? Math.min(...levels) : 0;
      words[place('end')] = Math.max(-1, ...levels) + 1;
      floats[place('shown')] = record.shown;
      words[place('cache')] = cacheOf(texture);
    }
    this.device.queue.writeBuffer(this.buffer, 0, words);
  }
}

function slotBitsOf({ slot = 0, texture }: Tile): number {
  const { columns = 1 } = texture.cache.atlas ?? {};
  return (slot % columns) | (Math.floor(slot / columns) << 6);
}
