import type { StreamedTexture, StreamerOptions, TextureStreamer } from 'mipstream';
import * as THREE from 'three/webgpu';
import type { SlotMaterials } from '../../tap/views/materials.ts';
import type { BackingOwner } from '../../tap/webgpu/resources/stand-ins.ts';
import { type Engine, Session } from '../common/lifecycle/session.ts';
import { MapPool } from '../common/maps/map-pool.ts';
import type { CameraEye } from './eyes.ts';
import { MAP_SETTINGS, type ThreeHolding } from './map-settings.ts';
import { RendererLink } from './renderer-link.ts';
import { ThreeSceneTracker } from './scene-tracker.ts';
import type { StreamedMap } from './streamed-map.ts';
import { unstreamedBytes } from './unstreamed-bytes.ts';

export type ThreeSession = Session<THREE.Object3D, CameraEye, ThreeEngine>;

export function startSession(
  renderer: THREE.WebGPURenderer,
  device: GPUDevice,
  options: StreamerOptions,
): ThreeSession {
  const link = RendererLink.of(renderer, device);
  const session: ThreeSession = new Session(
    link.tap,
    options,
    (streamer, owner) => new ThreeEngine(link, streamer, owner),
  );
  link.join(session);
  return session;
}

/** Three's side of one session. */
class ThreeEngine implements Engine<THREE.Object3D, CameraEye> {
  readonly pool: MapPool<StreamedMap>;

  constructor(
    readonly link: RendererLink,
    streamer: TextureStreamer,
    owner: BackingOwner,
  ) {
    this.pool = new MapPool(streamer, owner, {
      ...MAP_SETTINGS,
      holdings: link.holdings,
      standInOf: (map) => link.standInOf(map),
      get isRendering() {
        return link.isRendering;
      },
    });
  }

  get isRendering(): boolean {
    return this.link.isRendering;
  }

  get hasChores(): boolean {
    return this.pool.hasChores || this.link.rebuilds.hasMisbuilt;
  }

  canvasSize(): THREE.Vector2 {
    return this.link.renderer.getDrawingBufferSize(new THREE.Vector2());
  }

  dryRender(scene: THREE.Object3D, { camera }: CameraEye): void {
    this.link.dryRender(scene, camera);
  }

  track(scene: THREE.Object3D, materials: SlotMaterials): ThreeSceneTracker {
    const hold = (map: StreamedMap): ThreeHolding | undefined => {
      const holding = this.link.uploaded(map);
      return holding?.pool === this.pool ? holding : undefined;
    };
    return new ThreeSceneTracker(scene, materials, hold, (message) => this.pool.owner.warn(message));
  }

  unstreamedBytes(scenes: readonly THREE.Object3D[]): number {
    return unstreamedBytes(scenes);
  }

  reallocated(texture: StreamedTexture): void {
    this.pool.reallocated(texture);
  }

  follow(): boolean {
    this.link.rebuilds.rebuild();
    return this.pool.follow();
  }

  end(): void {
    const { users } = this.link;
    users.splice(
      users.findIndex(({ engine }) => engine === this),
      1,
    );
    this.pool.releaseAll();
  }
}
