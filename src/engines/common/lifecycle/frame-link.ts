import { WeakValueMap } from '../../../model/weak.ts';
import type { DrawList } from '../../../tap/views/draws.ts';
import type { EncoderListener } from '../../../tap/views/tap.ts';
import type { ViewInfo } from '../../../tap/views/view.ts';
import type { Framing } from '../clock/named-views.ts';
import { FileMap, type FileMapHost } from '../maps/file-map.ts';
import type { MapFile } from '../maps/map-file.ts';
import type { Upload } from '../maps/map-source.ts';
import type { Attachment } from './attachment.ts';
import { EngineLink } from './engine-link.ts';

export type FrameAttachment = Attachment<FileMapHost & EngineLink>;

/** For an engine that records a whole frame in one encoder, and has no hook for each draw. */
export abstract class FrameLink extends EngineLink implements FileMapHost {
  declare attachments: readonly FrameAttachment[];
  /** Of all that is drawn outside any scene, such as a post-process that reads a streamed map. */
  private readonly otherView: ViewInfo = { scene: {}, redraw: () => this.redrawOutsideScenes?.() };
  private readonly fileMaps = new WeakValueMap<number, FileMap>();
  private mapCount = 0;
  /** What this frame draws to the screen, until a list has been found for it. */
  private unseen: Framing | undefined;

  /** What is being drawn now, as the same object for the same view. Undefined outside any scene. */
  protected currentView?(): ViewInfo | undefined;
  /** For a list of which `currentView` has said nothing. */
  protected guessView?(list: DrawList): ViewInfo | undefined;

  /** Has the engine repeat what it draws only once, and outside any scene, from streamed maps. */
  protected redrawOutsideScenes?(): void;

  /** Each that has not been disposed of. */
  protected get maps(): FileMap[] {
    return this.fileMaps.values().filter(({ streams }) => streams);
  }

  /** It streams from its first draw, or once it is bound or loaded. */
  createMap(file: MapFile, upload: Upload, hasMipmaps = true): FileMap {
    return this.fileMaps.set(this.mapCount++, new FileMap(this, file, upload, hasMipmaps));
  }

  /** Has the engine's textures take up a new device's stand-ins. */
  followDevice(): void {
    for (const { wrapper } of this.maps) wrapper?.follow();
  }

  /** Not at once, since the app may be about to dispose of them all, or to make another streamer. */
  protected override adopterChanged(): void {
    if (this.attachments.length > 0) return;
    setTimeout(() => {
      for (const { wrapper } of this.attachments.length > 0 ? [] : this.maps) wrapper?.makeOrdinary?.();
    });
  }

  /** When the engine itself is disposed of. */
  protected disposeAll(): void {
    for (const map of this.maps) map.dispose();
    for (const attachment of this.attachments) attachment.dispose();
  }

  protected override beforeRender(onScreen: Framing | undefined, isPlaced: boolean): void {
    this.unseen = onScreen;
    super.beforeRender(onScreen, isPlaced);
  }

  listen(): EncoderListener {
    return {
      size: this.canvasSize(),
      filters: this.filters(),
      currentView: () => this.currentView?.(),
      submitted: (lists, views) => {
        const found = lists.map((list, at) => views[at] ?? this.guessView?.(list));
        const screen = this.screenAmong(lists, found);
        for (const [at, list] of lists.entries()) {
          const view = list === screen?.list ? screen.view : found[at];
          if (view || list.hasStandIns) this.see(list, view ?? this.otherView);
        }
      },
    };
  }

  /** A camera that sees nothing has no draw to be known by, and bundles may be run after the engine has left the camera. */
  private screenAmong(lists: readonly DrawList[], views: readonly (ViewInfo | undefined)[]) {
    const { unseen } = this;
    const unnamed = lists.filter(({ hasDepth }, at) => hasDepth && !views[at]);
    const isNamed = views.some((view) => view?.camera === unseen?.camera);
    const list = unnamed.findLast(({ hasStandIns }) => hasStandIns) ?? unnamed.findLast(({ isEmpty }) => isEmpty);
    if (isNamed || list) this.unseen = undefined;
    return unseen && list && !isNamed ? { list, view: { ...unseen, purpose: 'screen' } as const } : undefined;
  }
}
