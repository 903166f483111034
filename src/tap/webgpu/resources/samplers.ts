import { override } from '../../../model/override.ts';
import { FADE_STEPS, type SamplerState } from '../../views/stand-in.ts';
import { isOwn } from './own.ts';

/**
 * A page on iOS may have 48 distinct samplers, and none can be destroyed. So the more there are, the coarser the steps for
 * which another is made: this is how many there may be, for steps of 1/16, 1/8, 1/4 and 1/2.
 */
const ALLOWANCES = [15, 22, 28, 32];

/** Knows how each of a device's samplers was made, and makes the clamped ones that show a part of a level's fade. */
export class Samplers {
  /** `key` is the same for samplers that are alike. */
  readonly known = new WeakMap<object, { state: SamplerState; key: string }>();
  private readonly clamped = new Map<string, GPUSampler>();

  constructor(private readonly device: GPUDevice) {
    override(device, 'createSampler', (create) => (descriptor) => {
      const sampler = create(descriptor);
      const state = { ...descriptor, label: undefined };
      if (!isOwn(descriptor)) this.known.set(sampler, { state, key: JSON.stringify(state) });
      return sampler;
    });
  }

  /**
   * A sampler like that one, which goes no finer than about `fraction`. Returns the fraction too, and no sampler if that
   * has come to 0 or 1.
   */
  clamp(like: SamplerState, fraction: number): { sampler?: GPUSampler; fraction: number } {
    const { addressModeU, addressModeV, magFilter, maxAnisotropy = 1 } = like;
    const kind = [addressModeU ?? 'clamp-to-edge', addressModeV ?? 'clamp-to-edge', magFilter, maxAnisotropy].join();
    for (const [coarseness, allowance] of ALLOWANCES.entries()) {
      const steps = FADE_STEPS >> coarseness;
      const lodMinClamp = Math.round(fraction * steps) / steps;
      if (lodMinClamp % 1 === 0) break;
      const key = `${kind}/${lodMinClamp}`;
      if (!this.clamped.has(key) && this.clamped.size < allowance) {
        // A clamp makes a magnified texture use the minification filter.
        const filters = { magFilter, minFilter: magFilter, mipmapFilter: 'linear', maxAnisotropy } as const;
        const descriptor = { label: 'mipstream/fade', addressModeU, addressModeV, ...filters, lodMinClamp };
        this.clamped.set(key, this.device.createSampler(descriptor));
      }
      const sampler = this.clamped.get(key);
      if (sampler) return { sampler, fraction: lodMinClamp };
    }
    return { fraction: Math.round(fraction) };
  }
}
