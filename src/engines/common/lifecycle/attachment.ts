import type { HttpOptions, ResizeOptions, StreamedTexture } from 'mipstream';
import { lazily } from '../../../model/lazily.ts';
import type { Tap } from '../../../tap/views/tap.ts';
import type { FileMap } from '../maps/file-map.ts';
import { FIRST_FRAME_MS } from '../maps/gltf-files.ts';
import type { BindingPool, EngineMap, MapBinding } from '../maps/map-binding.ts';
import { type AdapterOptions, type SharpOptions, splitOptions, warnThrough } from './options.ts';
import { type Engine, Session } from './session.ts';

export const loadWhenSharp = lazily('wait for sharp pictures', () => import('../clock/when-sharp.ts'));

/** The renderer that an attachment is on. */
export interface AttachmentHost extends Engine {
  /** Oldest first. */
  readonly attachments: readonly Attachment[];
  /** The renderer's start may have been under way when the link was made. */
  startIfReady?(): void;
  attach(attachment: Attachment): void;
  detach(attachment: Attachment): void;
  bindingOf(map: EngineMap): MapBinding | undefined;
  bind(map: EngineMap, pool?: BindingPool): MapBinding | undefined;
}

/** What an adapter's streamer is, from before its renderer has a device until it is disposed of. */
export class Attachment<Link extends AttachmentHost = AttachmentHost> {
  readonly http: HttpOptions;
  readonly resizing: ResizeOptions;
  readonly waitsForImages: boolean;
  readonly adopts: boolean;
  /** Undefined until there is a device, where nothing streams, and once it has been disposed of. */
  session: Session | undefined;
  private isDisposed = false;

  constructor(
    public link: Link,
    private readonly options: AdapterOptions,
  ) {
    const own = splitOptions(options);
    ({ http: this.http, resizing: this.resizing, waitsForImages: this.waitsForImages, adopts: this.adopts } = own);
    link.attach(this);
  }

  /** Itself, or once it has been disposed of, the newest. React's strict mode replaces a streamer in mid-load. */
  get successor(): Attachment | undefined {
    return this.isDisposed ? this.link.attachments.at(-1) : this;
  }

  /** Whether maps that are loaded now will stream. */
  get streams(): boolean {
    this.link.startIfReady?.();
    return this.successor?.session !== undefined;
  }

  /** With the first device, and with each that follows a loss. */
  start(tap: Tap): void {
    if (this.session) this.session.resume(tap, this.link);
    else this.session = new Session(tap, this.link, splitOptions(this.options).streamer, this.adopts);
    if (tap.isLost) this.session.suspend();
  }

  /** Says why nothing streams. */
  giveUp(reason: string): void {
    warnThrough(this.options, reason);
  }

  moveTo(link: Link): void {
    if (this.isDisposed) throw new Error('mipstream: this streamer has been disposed of.');
    this.session?.suspend();
    this.link.detach(this);
    this.link = link;
    link.attach(this);
  }

  /** Resolves once the map has its tail: to the error, if it has failed. */
  async load(map: EngineMap): Promise<string | undefined> {
    if (this.link.starting) await this.link.starting;
    for (let session = this.successor?.session; session; session = this.successor?.session) {
      const binding = this.link.bind(map, session.pool);
      const error = await binding?.pool.load(binding);
      if (!session.isOver) return error;
    }
    return undefined;
  }

  /** The same, but a map that has failed is disposed of, and this rejects with the file and the cause. */
  async loadOrThrow(map: EngineMap & { dispose(): void }): Promise<void> {
    const error = await this.load(map);
    if (error === undefined) return;
    map.dispose();
    throw new Error(`mipstream: ${error}`);
  }

  /** For a glTF's map: waits for its tail, or else leaves the network to the geometry and the first frame. */
  async loadForGltf(map: FileMap, sceneIsLoaded: Promise<unknown>): Promise<void> {
    if (this.waitsForImages) return this.loadOrThrow(map);
    void sceneIsLoaded.then(() => setTimeout(() => map.bind(), FIRST_FRAME_MS));
  }

  async whenSharp<Result>(take: () => Result | Promise<Result>, options?: SharpOptions): Promise<Result> {
    const [{ whenSharp }] = await Promise.all([loadWhenSharp(), this.link.starting]);
    return this.session ? whenSharp(this.session, take, options?.timeoutSeconds) : take();
  }

  textureOf(map: EngineMap | undefined): StreamedTexture | undefined {
    return map && this.link.bindingOf(map)?.texture;
  }

  dispose(): void {
    this.isDisposed = true;
    this.link.detach(this);
    this.session?.end();
    this.session = undefined;
  }
}
