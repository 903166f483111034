import { TAIL_SIZE } from '../../model/mips/chain.ts';
import { WeakValueMap } from '../../model/weak.ts';

/** A texture whose first texel is uploaded more often than this has changing contents. Engines do so twice for a new setting. */
const MOST_UPLOADS = 3;

/** A texture that is outside the budget. */
export interface UnstreamedTexture {
  /** Its name, label or URL, or else its size and format. */
  name: string;
  bytes: number;
  /**
   * `image`: it could stream, but was not loaded through mipstream. `declined`: `adopt` has left it to the engine.
   * `changing`: a canvas, a video, or one that is uploaded again and again. `data`: filled from an array.
   * `hdr`: uploaded in floats. `table`: either of those two, at most 64 texels on a side. `target`: drawn or computed on the GPU.
   */
  reason: 'image' | 'declined' | 'changing' | 'data' | 'hdr' | 'table' | 'target';
}

/** What an engine can add to a census. */
export interface KnownTexture {
  /** The graphics API's object. */
  readonly texture: object | null | undefined;
  readonly name: string | undefined;
  /** For one that was filled before the tap, and for HDR. */
  readonly reason: UnstreamedTexture['reason'];
  /** For one from before the tap, on an API that cannot be asked for its size. */
  readonly bytes?: number;
}

/** Counts the textures of a device that are not mipstream's. */
export interface Census {
  /** How many have had an image uploaded to them, ever. */
  readonly imageCount: number;
  list(known: Iterable<KnownTexture>): UnstreamedTexture[];
}

type Measure = () => { bytes: number; side: number; label: string };

interface Entry {
  /** Undefined once it has been destroyed. */
  measure: Measure | undefined;
  format: string;
  reason: UnstreamedTexture['reason'];
  name?: string;
  uploads: number;
}

/** Knows each texture of the app's for as long as it lives, and tells by the uploads what it is. */
export class CensusEntries {
  imageCount = 0;
  private readonly entries = new WeakMap<object, Entry>();
  private readonly all = new WeakValueMap<number, Entry>();
  private count = 0;

  /** @param format As its API names it. */
  define(texture: object, format: string, measure: Measure, reason: Entry['reason'] = 'target'): Entry {
    const entry = this.entries.get(texture) ?? this.all.set(this.count++, { measure, format, reason, uploads: 0 });
    this.entries.set(texture, entry);
    return Object.assign(entry, { measure, format });
  }

  delete(texture: object): void {
    Object.assign(this.entries.get(texture) ?? {}, { measure: undefined });
  }

  /** @param source Undefined for bytes. */
  uploaded(texture: object, source: object | undefined, isFirstTexel: boolean): void {
    const entry = this.entries.get(texture);
    if (!entry || entry.reason === 'changing') return;
    if (isFirstTexel) entry.uploads++;
    const reason = entry.uploads > MOST_UPLOADS ? 'changing' : reasonOf(entry.format, source);
    if (reason === 'image' && entry.reason !== reason) this.imageCount++;
    entry.reason = reason;
    const { src = '' } = (source ?? {}) as Partial<HTMLImageElement>;
    if (/^(?!data:|blob:)./.test(src)) entry.name ??= src;
  }

  /** Takes up what an engine says of it. Returns whether it is new here. */
  know(texture: object, { name, reason }: KnownTexture, measure: Measure): boolean {
    const known = this.entries.get(texture);
    const entry = known ?? this.define(texture, '', measure, reason);
    entry.name = name || entry.name;
    // An engine may pack HDR into 8 bits, or expand it on the GPU.
    if (reason === 'hdr') entry.reason = reason;
    return !known;
  }

  list(): UnstreamedTexture[] {
    return this.all.values().flatMap(({ measure, name, reason }) => {
      if (!measure) return [];
      const { bytes, side, label } = measure();
      const isTable = (reason === 'data' || reason === 'hdr') && side <= TAIL_SIZE;
      return { name: name || label, bytes, reason: isTable ? 'table' : reason };
    });
  }
}

function reasonOf(format: string, source: object | undefined): Entry['reason'] {
  if (/(float|\dF)$/.test(format)) return 'hdr';
  if (!source) return /^(bc|etc2|eac|astc)/.test(format) ? 'image' : 'data';
  if (source instanceof ImageData) return 'data';
  return source instanceof ImageBitmap || 'naturalWidth' in source ? 'image' : 'changing';
}
