import type { KnownTexture } from '../../../tap/views/census.ts';
import type { DrawFilter, DrawList } from '../../../tap/views/draws.ts';
import type { StandIn } from '../../../tap/views/stand-in.ts';
import type { EncoderListener, Tap, TapHost } from '../../../tap/views/tap.ts';
import type { ViewInfo } from '../../../tap/views/view.ts';
import type { EngineCamera, Framing } from '../clock/named-views.ts';
import type { BindingPool, EngineMap, MapBinding } from '../maps/map-binding.ts';
import type { SceneReader } from '../scene/scene-reader.ts';
import type { Attachment, AttachmentHost } from './attachment.ts';
import type { Session } from './session.ts';

/**
 * Joins one renderer to the tap on its device, and to every streamer that it has. It stays for the renderer's life,
 * since maps may be drawn after their streamer has gone. Each engine's subclass says what is being drawn.
 */
export abstract class EngineLink implements TapHost, AttachmentHost {
  abstract readonly isRendering: boolean;
  readonly remedy: string = 'Give the streamer the option adopt: true.';
  attachments: readonly Attachment[] = [];
  tap: Tap | undefined;
  starting: Promise<void> | undefined;
  /** The frame that is being drawn is the adapter's own. */
  protected isDryRendering = false;
  private standIns = new WeakMap<EngineMap, StandIn>();
  /** Why nothing streams. */
  private refusal: string | undefined;
  private disconnect: (() => void) | undefined;

  abstract canvasSize(): { width: number; height: number };
  abstract listen(): EncoderListener;
  abstract readerOf(scene: object): SceneReader<object, object> | undefined;
  abstract knownTextures(): Iterable<KnownTexture>;
  /** Draws a frame, for a wait in an app that has no loop. */
  protected abstract draw(scene: object, camera: EngineCamera): void;
  /** Follows the engine's frames, while there is a device and a streamer. Returns what stops that. */
  protected abstract connect(): () => void;

  /** Called when a streamer has come or gone, and when there is a new device. */
  protected adopterChanged?(): void;

  /** Whether it has either a device or a reason to have none. */
  get hasStarted(): boolean {
    return this.tap !== undefined || this.refusal !== undefined;
  }

  /** The newest streamer that takes the app's own textures. */
  get adopter(): Attachment | undefined {
    return this.attachments.findLast(({ adopts, session }) => adopts && session);
  }

  /** Those that have a device, oldest first. */
  protected get sessions(): Session[] {
    return this.attachments.flatMap(({ session }) => (session && !session.pool.isSuspended ? session : []));
  }

  /** With the first device, and with each that follows a loss. */
  start(tap: Tap): void {
    this.lost();
    this.tap?.removeHost(this);
    this.tap = tap;
    this.standIns = new WeakMap();
    for (const attachment of this.attachments) attachment.start(tap);
    this.attachmentsChanged();
  }

  /** Has each streamer say why nothing streams. */
  refuse(reason: string): void {
    this.refusal = reason;
    for (const attachment of this.attachments) attachment.giveUp(reason);
  }

  attach(attachment: Attachment): void {
    if (this.tap) attachment.start(this.tap);
    else if (this.refusal) attachment.giveUp(this.refusal);
    this.attachments = [...this.attachments, attachment];
    this.attachmentsChanged();
  }

  detach(attachment: Attachment): void {
    this.attachments = this.attachments.filter((each) => each !== attachment);
    this.attachmentsChanged();
  }

  standInOf(map: EngineMap): StandIn {
    if (!this.tap) throw new Error('mipstream: the renderer has no device to stream to.');
    const standIn = this.standIns.get(map) ?? this.tap.createStandIn(this.binderOf(new WeakRef(map)));
    this.standIns.set(map, standIn);
    return standIn;
  }

  bindingOf(map: EngineMap): MapBinding | undefined {
    for (const binding of map.bindings) if (binding.pool.host === this) return binding;
    return undefined;
  }

  /**
   * Starts to stream the map, or takes up its changed settings. One that comes from a renderer whose device was lost
   * keeps its settings and its forcing.
   * @param pool For a map that no streamer here has. Default: that of the newest.
   */
  bind(map: EngineMap, pool: BindingPool | undefined = this.attachments.at(-1)?.session?.pool): MapBinding | undefined {
    if (!map.streams) return undefined;
    const own = this.bindingOf(map);
    if (own || pool?.host !== this) return own?.pool.bind(map);
    const lost = [...map.bindings].find((each) => each.pool.isSuspended);
    const binding = pool.bind(map, lost?.texture);
    lost?.pool.release(lost);
    return binding;
  }

  dryRender(scene: object, camera: EngineCamera): void {
    this.isDryRendering = true;
    try {
      this.draw(scene, camera);
    } finally {
      this.isDryRendering = false;
    }
  }

  warn(message: string): void {
    this.sessions.at(-1)?.watcher.warn(message);
  }

  fault(error: unknown): void {
    for (const { watcher } of this.sessions) watcher.fault(error);
  }

  lost(): void {
    for (const session of this.sessions) session.suspend();
  }

  /**
   * Call before a render that is inside no other.
   * @param isPlaced The scene and the camera stand as they will be drawn, so they may be read now.
   */
  protected beforeRender(onScreen: Framing | undefined, isPlaced: boolean): void {
    this.tap?.submit?.();
    if (!this.isDryRendering) for (const session of this.sessions) session.beforeRender(onScreen, isPlaced);
  }

  /** Those of the sweeps that are due: in that scene, or in any. */
  protected filters(scene?: object): DrawFilter[] {
    return this.sessions.flatMap(({ watcher }) => watcher.filters(scene));
  }

  /** With no view, the list's maps ask for every level. */
  protected see(list: DrawList, view: ViewInfo | undefined): void {
    for (const session of this.sessions) session.see(list, view, this.isDryRendering);
  }

  private binderOf(map: WeakRef<EngineMap>): () => void {
    return () => {
      const alive = map.deref();
      if (alive) this.bind(alive);
    };
  }

  private attachmentsChanged(): void {
    const { tap } = this;
    if (tap && this.attachments.length > 0) {
      tap.addHost(this);
      this.disconnect ??= this.connect();
    } else {
      tap?.removeHost(this);
      this.disconnect?.();
      this.disconnect = undefined;
    }
    // A streamer takes up the maps that are shown blank.
    tap?.lookAgain();
    if (tap) this.adopterChanged?.();
  }
}
