import { DEFAULT_SETTINGS, type StreamerSettings } from '../model/settings.ts';
import type { SourceContext } from '../model/source.ts';
import { promptCollection } from './files/byte-file.ts';
import { LevelCache } from './level-cache.ts';

/** With no load for this long, none is likely to come soon. */
const REST_MS = 3000;
/** Less is not worth a collection. */
const LEAST_COLLECTED_BYTES = 2 ** 22;

export interface ServiceOptions {
  warn(message: string, severity?: 'warning' | 'error'): void;
  compresses?: boolean;
  transcoderUrl?: string | URL;
}

/** What a file source holds in main memory, apart from the cache. */
export interface HeldFile {
  readonly blobs: readonly (Blob | undefined)[];
  readonly tailBytes: number;
  /** Drops a file that can be had again cheaply. */
  letGo?(closed: AbortSignal): Promise<void> | undefined;
}

/** The workers and the cache that the built-in sources of one streamer share. */
export class SourceServices implements SourceContext {
  readonly cache: LevelCache;
  /** Each with the signal that its source has been closed. */
  readonly heldFiles = new Map<HeldFile, AbortSignal>();
  /** The app has sized the cache itself, and so has memory to spend on every level, at rest too. */
  cachesAll = false;
  /** Made by the first reader that needs them, so that their code loads with that reader. */
  decoders: { readonly bytes: number; destroy(): void } | undefined;
  private loads = 0;
  /** Until the first view has said what it needs, loads are to be expected, however long it takes. */
  private awaitsView = true;
  private restTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    public device: GPUDevice,
    readonly settings: () => StreamerSettings,
    readonly options: ServiceOptions,
  ) {
    this.cache = new LevelCache(() => settings().cpuCacheBytes);
  }

  /** The most that one texture's levels should take of the cache, before they have been asked for. */
  get cacheShare(): number {
    return this.cache.limitBytes() / (this.cachesAll ? 1 : this.heldFiles.size);
  }

  get memory(): { cacheBytes: number; fileBytes: number; decodeBytes: number } {
    const heldFiles = [...this.heldFiles.keys()];
    // Textures can share a file, and one that the user has picked is on the disk.
    const blobs = [...new Set(heldFiles.flatMap(({ blobs }) => blobs))];
    return {
      cacheBytes: heldFiles.reduce((sum, { tailBytes }) => sum + tailBytes, this.cache.bytes),
      fileBytes: blobs.reduce((sum, blob) => sum + (!blob || blob instanceof File ? 0 : blob.size), 0),
      decodeBytes: this.decoders?.bytes ?? 0,
    };
  }

  release(owner: HeldFile): void {
    this.heldFiles.delete(owner);
    this.cache.drop(owner);
  }

  /** Puts off the rest until some time after this load. */
  during<Answer>(load: Answer): Answer {
    const ended = (): void => {
      if (--this.loads === 0 && !this.awaitsView) this.restTimer = setTimeout(() => this.rest(), REST_MS);
    };
    clearTimeout(this.restTimer);
    this.loads++;
    Promise.resolve(load).then(ended, ended);
    return load;
  }

  /** Call once a view has said what it needs. */
  allowRest(): void {
    if (!this.awaitsView) return;
    this.awaitsView = false;
    this.during(undefined);
  }

  destroy(): void {
    this.awaitsView = true;
    clearTimeout(this.restTimer);
    this.decoders?.destroy();
  }

  private async rest(): Promise<void> {
    if (!this.cachesAll) this.cache.trim(0);
    const { fileBytes } = this.memory;
    await Promise.all([...this.heldFiles].map(([owner, closed]) => owner.letGo?.(closed)));
    if (fileBytes - this.memory.fileBytes > LEAST_COLLECTED_BYTES) promptCollection();
  }
}

const loneServices = new WeakMap<GPUDevice, SourceServices>();

/** An app may open a source itself, with only a device. Such sources share services that belong to no streamer. */
export function servicesOf(context: SourceContext): SourceServices {
  if (context instanceof SourceServices) return context;
  const { device } = context;
  const services =
    loneServices.get(device) ??
    new SourceServices(device, () => DEFAULT_SETTINGS, { warn: (message) => console.warn(message) });
  loneServices.set(device, services);
  services.allowRest();
  return services;
}
