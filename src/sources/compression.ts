import { SCRATCH_BYTES_PER_TEXEL, scratchTexelsFor } from '../model/compression.ts';
import { lazily } from '../model/lazily.ts';
import type { StreamerSettings } from '../model/settings.ts';
import { messageOf, type TextureSource } from '../model/source.ts';
import type { Loop } from '../policy/loop.ts';
import type { Compression, Compressor } from './compress/compressor.ts';

const loadCompressor = lazily('encoders', () => import('./compress/compressor.ts'));

/** The part of `compress` that is always loaded: it puts the compressor between each source and the streamer. */
export class SourceCompression {
  private compressor: Compressor | undefined;
  private hasToldOfFailure = false;

  constructor(
    private readonly settings: () => StreamerSettings,
    private readonly inform: (message: string) => void,
    private readonly retire: (bytes: number) => void,
  ) {}

  /** What the budget must leave free. */
  get reservedBytes(): number {
    return SCRATCH_BYTES_PER_TEXEL * this.scratchTexels();
  }

  get scratchBytes(): number {
    return this.compressor?.scratchBytes ?? 0;
  }

  wrap(source: TextureSource, name: string): TextureSource {
    let load: Compression['load'];
    return {
      name: source.name,
      opensWhole: source.opensWhole,
      open: async (context, signal) => {
        const opening = this.compressor?.takeKeptShape(source, context.device) ?? source.open(context, signal);
        // The code comes while the source opens, and is waited for only after that.
        loadCompressor().catch(() => {});
        const shape = await opening;
        const loaded = await loadCompressor(signal).catch(messageOf);
        signal.throwIfAborted();
        if (typeof loaded === 'string') {
          if (!this.hasToldOfFailure) this.inform(`${name} stays uncompressed, as will any like it: ${loaded}.`);
          this.hasToldOfFailure = true;
          load = undefined;
          return { ...shape, hints: { ...shape.hints, refusal: loaded } };
        }
        const plan = await this.on(context.device, loaded.Compressor).plan(source, shape, name, signal);
        load = plan.load;
        return plan.shape;
      },
      load: (...range) => (load ? load(...range) : source.load(...range)),
      release: (levels) => source.release?.(levels),
      close: () => source.close?.(),
    };
  }

  /** Call when the uses of textures have changed. */
  review({ registry, loader }: Loop): void {
    for (const texture of this.compressor?.review(registry.textures) ?? []) loader.reopen(texture);
  }

  /** Frees the scratch memory, until it is next needed. */
  rest(): void {
    const bytes = this.scratchBytes;
    this.compressor?.rest();
    this.retire(bytes);
  }

  destroy(): void {
    this.compressor?.destroy();
  }

  private readonly scratchTexels = (): number => {
    const { budgetBytes, reserveBytes } = this.settings();
    return scratchTexelsFor(Math.max(budgetBytes - reserveBytes, 0));
  };

  private on(device: GPUDevice, create: typeof Compressor): Compressor {
    if (this.compressor?.device === device) return this.compressor;
    this.compressor?.destroy();
    this.compressor = new create(device, this.scratchTexels, this.inform);
    return this.compressor;
  }
}
