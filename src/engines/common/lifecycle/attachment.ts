import type { HttpOptions, ResizeOptions, StreamedTexture } from 'mipstream';
import { Tap } from '../../../tap/webgpu/tap.ts';
import type { Framing } from '../clock/named-views.ts';
import { FileMap } from '../maps/file-map.ts';
import { FIRST_FRAME_MS } from '../maps/gltf-files.ts';
import type { MapFile } from '../maps/map-file.ts';
import type { Upload } from '../maps/map-source.ts';
import type { MatrixEye } from '../scene/matrix-eye.ts';
import { DeviceLink, type FrameEngine } from './device-link.ts';
import { type AdapterOptions, splitOptions, warnThrough } from './options.ts';
import { Session } from './session.ts';

type DeviceSession = Session<object, MatrixEye, DeviceLink>;

/** One adapter's maps, and its session on whichever device the engine has now. */
export class Attachment {
  readonly http: HttpOptions;
  readonly resizing: ResizeOptions;
  readonly waitsForImages: boolean;
  session: DeviceSession | undefined;
  isDisposed = false;
  private tap: Tap | undefined;
  private readonly maps = new Set<FileMap>();
  private hasWarned = false;

  constructor(
    private readonly engine: FrameEngine,
    private readonly options: AdapterOptions,
  ) {
    ({ http: this.http, resizing: this.resizing, waitsForImages: this.waitsForImages } = splitOptions(options));
  }

  /** Whether maps that are loaded now will stream. */
  get streams(): boolean {
    return this.session !== undefined;
  }

  /** With the first device, and with each that follows a loss. The maps then need their `follow`. */
  start(device: GPUDevice): void {
    if (this.isDisposed) return;
    const old = this.session;
    old?.end();
    const tap = Tap.of(device);
    const session: DeviceSession = new Session(
      tap,
      splitOptions(this.options).streamer,
      (streamer, watcher) => new DeviceLink(tap, streamer, watcher, this.engine, (...parts) => session.see(...parts)),
    );
    [this.tap, this.session] = [tap, session];
    void device.lost.then(() => session.end());
    if (!old) return;
    // The other two follow the budget, unless they are among the options.
    const { cpuCacheBytes, decodeBytes, ...settings } = old.streamer.settings;
    session.streamer.configure(settings);
    for (const [name, group] of old.streamer.groups) session.streamer.configureGroup(name, group);
    for (const map of this.maps) {
      map.standIn = tap.createStandIn();
      this.hold(map);
    }
  }

  /** Has the engine's textures take up the new device's stand-ins. */
  followDevice(): void {
    for (const map of this.maps) map.wrapper?.follow();
  }

  get allMaps(): ReadonlySet<FileMap> {
    return this.maps;
  }

  /** Says, once, why nothing streams. */
  giveUp(reason: string): void {
    if (!this.hasWarned) warnThrough(this.options, reason);
    this.hasWarned = true;
  }

  /** It streams from its first draw, or from `hold` or `load`. */
  createMap(file: MapFile, upload: Upload, isSingleLevel = false): FileMap {
    if (!this.tap || this.isDisposed) throw new Error('mipstream: this streamer has been disposed of.');
    const map = new FileMap(file, upload, isSingleLevel);
    map.standIn = this.tap.createStandIn(() => this.hold(map));
    this.maps.add(map);
    return map;
  }

  hold(map: FileMap): void {
    if (this.session && !this.session.isOver && this.maps.has(map)) this.session.engine.pool.hold(map);
  }

  /** Resolves once the map has its tail. If it has failed, it is released, and this rejects with the file and the cause. */
  async load(map: FileMap): Promise<void> {
    const { session } = this;
    const error = session && !session.isOver ? await session.engine.pool.load(map, session.waits) : undefined;
    if (error === undefined) return;
    this.release(map);
    throw new Error(`mipstream: ${error}`);
  }

  /** For a glTF's map: waits for its tail, or else leaves the network to the geometry and the first frame. */
  async loadForGltf(map: FileMap, sceneIsLoaded: Promise<unknown>): Promise<void> {
    if (this.waitsForImages) return this.load(map);
    void sceneIsLoaded.then(() => setTimeout(() => this.hold(map), FIRST_FRAME_MS));
  }

  release(map: FileMap): void {
    this.maps.delete(map);
    for (const holder of [...map.holders]) holder.release();
  }

  textureOf(map: FileMap | undefined): StreamedTexture | undefined {
    return map && this.session?.engine.holdings.get(map)?.texture;
  }

  /** The app has named what it will draw. */
  update({ scene, camera }: Framing<object, MatrixEye>, seconds: number | undefined): void {
    if (this.session && !this.session.isOver) this.session.update(scene, camera, seconds);
  }

  /** The engine is about to draw a frame. */
  beforeFrame(framing: Framing<object, MatrixEye> | undefined): void {
    const { session } = this;
    if (session && !session.isOver && !session.engine.isStandingIn) session.beforeRender(framing, true);
  }

  dispose(): void {
    this.isDisposed = true;
    this.session?.end();
    this.session = undefined;
    this.maps.clear();
  }
}
