import type { MaterialSlot, StreamedTexture, TextureStreamer } from 'mipstream';
import type { SlotMaterials } from '../../../tap/views/materials.ts';
import type { Shot, Watcher } from '../../../tap/views/watcher.ts';
import type { Picture, Stage } from '../../../tap/webgpu/passes/pictures.ts';
import type { StandIn } from '../../../tap/webgpu/resources/stand-ins.ts';
import type { Tap, TapHost } from '../../../tap/webgpu/tap.ts';
import type { FileMap } from '../maps/file-map.ts';
import type { Holding, MapDriver } from '../maps/holding.ts';
import { MapPool } from '../maps/map-pool.ts';
import type { MapSource, Upload } from '../maps/map-source.ts';
import { ListTracker, NO_SCENE, type SceneReader } from '../scene/list-tracker.ts';
import type { MatrixEye } from '../scene/matrix-eye.ts';
import type { SceneTracker } from '../scene/scans.ts';
import type { Engine } from './session.ts';

/** How little a map is taken to show in a slot that the scene's tracker knows better, and so speaks for. */
const DESCRIBED_STRENGTH = 0.25;

/** What an engine tells, where it records a whole frame in one encoder and has no hook for each draw. */
export interface FrameEngine {
  readonly isRendering: boolean;
  /** The names under which its own materials read their maps. */
  readonly ownSlots?: RegExp;
  canvasSize(): { width: number; height: number };
  /** What is being drawn now, as the same object for the same view. Undefined outside any scene. */
  shot?(): Shot | undefined;
  /** For a picture of which `shot` has said nothing. */
  guess?(picture: Picture): Shot | undefined;
  /** Draws a frame, for a wait in an app that has no loop. */
  draw?(scene: object): void;
  /** Undefined for an object that is none of its scenes. */
  readerOf?(scene: object): SceneReader<object, object> | undefined;
  unstreamedBytes?(scenes: readonly object[]): number;
}

/** Such an engine's side of one session. */
export class DeviceLink implements TapHost, Engine<object, MatrixEye>, MapDriver<FileMap> {
  readonly pool: MapPool<FileMap>;
  readonly holdings = new WeakMap<FileMap, Holding<FileMap>>();
  /** The frame that is being drawn is the adapter's own. */
  isStandingIn = false;
  /** Of all that is drawn outside any scene, such as a post-process that reads a streamed map. */
  private readonly otherShot: Shot = { scene: {} };

  constructor(
    private readonly tap: Tap,
    streamer: TextureStreamer,
    private readonly watcher: Watcher,
    private readonly engine: FrameEngine,
    private readonly see: (picture: Picture, shot: Shot, isDry: boolean) => void,
  ) {
    this.pool = new MapPool(streamer, watcher, this);
    tap.host = this;
  }

  get isRendering(): boolean {
    return this.engine.isRendering;
  }

  get hasChores(): boolean {
    return this.pool.hasChores;
  }

  isDry = (): boolean => false;
  subject = (): undefined => undefined;

  stage(): Stage {
    const { engine } = this;
    const { width, height } = engine.canvasSize();
    return {
      size: [width, height],
      notesCalls: this.watcher.wantsCalls(),
      shot: () => engine.shot?.(),
      submitted: this.submitted,
    };
  }

  canvasSize(): { width: number; height: number } {
    return this.engine.canvasSize();
  }

  dryRender(scene: object): void {
    this.isStandingIn = true;
    try {
      this.engine.draw?.(scene);
    } finally {
      this.isStandingIn = false;
    }
  }

  track(scene: object, materials: SlotMaterials): SceneTracker {
    return new ListTracker(this.engine.readerOf?.(scene) ?? NO_SCENE, materials, (map) => this.holdings.get(map));
  }

  unstreamedBytes(scenes: readonly object[]): number {
    return this.engine.unstreamedBytes?.(scenes) ?? 0;
  }

  reallocated(texture: StreamedTexture): void {
    this.pool.reallocated(texture);
  }

  follow(): boolean {
    return this.pool.follow();
  }

  end(): void {
    if (this.tap.host === this) this.tap.host = undefined;
    this.pool.releaseAll();
  }

  standInOf(map: FileMap): StandIn {
    return map.standIn;
  }

  uploadOf(map: FileMap): Upload {
    return map.upload;
  }

  isSingleLevel(map: FileMap): boolean {
    return map.isSingleLevel;
  }

  roleOf({ file, upload }: FileMap, names: readonly string[]): Pick<MaterialSlot, 'kind' | 'strength' | 'lossless'> {
    const { usage = 'color' } = file.source;
    const { ownSlots } = this.engine;
    if (usage === 'color') return { kind: upload.srgb === false ? 'data' : 'color' };
    if (ownSlots && names.every((name) => ownSlots.test(name))) return { kind: 'data', strength: DESCRIBED_STRENGTH };
    return { kind: usage, lossless: usage === 'data' };
  }

  opened(map: FileMap, { shape, needsShaderFlip }: MapSource): void {
    if (map.shape === shape) return;
    Object.assign(map, { shape, needsShaderFlip });
    map.wrapper?.follow();
  }

  private readonly submitted = (pictures: readonly Picture[]): void => {
    for (const picture of pictures) {
      const shot = (picture.shot as Shot | undefined) ?? this.engine.guess?.(picture);
      if (shot || picture.draws.some(({ hasStandIns }) => hasStandIns))
        this.see(picture, shot ?? this.otherShot, this.isStandingIn);
    }
  };
}
