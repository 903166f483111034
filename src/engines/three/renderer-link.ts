import * as THREE from 'three/webgpu';
import type { Shot } from '../../tap/views/watcher.ts';
import type { Picture, Stage } from '../../tap/webgpu/passes/pictures.ts';
import type { Subject } from '../../tap/webgpu/passes/subject.ts';
import type { StandIn } from '../../tap/webgpu/resources/stand-ins.ts';
import { Tap, type TapHost } from '../../tap/webgpu/tap.ts';
import type { Framing } from '../common/clock/named-views.ts';
import type { HoldingPool } from '../common/maps/holding.ts';
import { freeWithTexture } from './derived-targets.ts';
import { renderUnseen } from './dry-render.ts';
import { CameraEye, eyeOf } from './eyes.ts';
import { remakeOldPipelines, watchLookups } from './internals.ts';
import type { ThreeHolding } from './map-settings.ts';
import { Rebuilds } from './rebuilds.ts';
import { atWork, type MapRenderer, type StreamedMap } from './streamed-map.ts';
import { DrawSubject } from './subjects.ts';

/** A streamer at work on the renderer. */
export interface LinkUser {
  readonly engine: { readonly pool: HoldingPool<StreamedMap> };
  readonly watcher: { wantsCalls(scene: object): boolean };
  /** Before a call of `render` that is inside no other. */
  beforeRender(onScreen: Framing<THREE.Object3D, CameraEye> | undefined): void;
  see(picture: Picture, shot: Shot & { scene: THREE.Object3D }, isDry: boolean): void;
}

/** A call of `render` that is under way. They nest, as a shadow map's does in the one that needs it. */
interface Render {
  readonly scene: THREE.Object3D;
  readonly camera: THREE.Camera;
  readonly purpose: Shot['purpose'];
  readonly isDry: boolean;
  /** After the scene's own command encoder, another may convert its output. */
  phase: 'preparing' | 'drawing' | 'converting';
  /** What `renderObject` is at work on. */
  object: THREE.Object3D | undefined;
  material: THREE.Material | undefined;
}

/** Three's methods that may set a texture up or encode commands, and are no render. */
const OTHER_WORK = ['clear', 'compute', 'initTexture', 'copyTextureToTexture'] as const;
const OTHER_ASYNC_WORK = ['compileAsync', 'compileComputeAsync'];

const RENDER_OBJECT = Symbol();
const links = new WeakMap<THREE.WebGPURenderer, RendererLink>();

/**
 * Tells the tap what a renderer is drawing, by wrapping some of its public methods, and gives each map a stand-in there.
 * It stays for the renderer's life, since maps may be drawn after their streamer has gone.
 */
export class RendererLink implements TapHost, MapRenderer {
  readonly tap: Tap;
  readonly holdings = new WeakMap<StreamedMap, ThreeHolding>();
  readonly users: LinkUser[] = [];
  readonly rebuilds = new Rebuilds();
  private readonly standIns = new WeakMap<StreamedMap, StandIn>();
  /** The innermost of its calls that are under way. */
  private current: Render | 'other work' | undefined;
  /** Takes what `renderObject` is at work on where nothing will ask, as in `compileAsync`. */
  private readonly outsideRenders: Pick<Render, 'object' | 'material'> = { object: undefined, material: undefined };
  private isDryRendering = false;

  static of(renderer: THREE.WebGPURenderer, device: GPUDevice): RendererLink {
    const link = links.get(renderer) ?? new RendererLink(renderer, device);
    links.set(renderer, link);
    return link;
  }

  private constructor(
    readonly renderer: THREE.WebGPURenderer,
    device: GPUDevice,
  ) {
    this.tap = Tap.of(device);
    this.wrapRendering();
    this.wrapOtherWork();
    watchLookups(renderer);
    remakeOldPipelines(renderer, this.tap);
  }

  get isRendering(): boolean {
    return this.current !== undefined;
  }

  /** It takes up the maps that are shown blank. */
  join(user: LinkUser): void {
    this.users.push(user);
    this.tap.askAgain();
  }

  standInOf(map: StreamedMap): StandIn {
    const standIn = this.standIns.get(map) ?? this.tap.createStandIn(() => this.uploaded(map));
    this.standIns.set(map, standIn);
    return standIn;
  }

  /**
   * Takes up the settings that three applies as it uploads. A map that no streamer here holds, because it was disposed
   * of or comes from another renderer, goes to the newest.
   */
  uploaded(map: StreamedMap): ThreeHolding | undefined {
    if (!map.streams) return undefined;
    try {
      return (this.holdings.get(map) ?? this.users.at(-1)?.engine)?.pool.hold(map);
    } catch (error) {
      this.users.at(-1)?.engine.pool.owner.warn(`${map.name || 'A map'} cannot stream: ${(error as Error).message}`);
      return undefined;
    }
  }

  /** Passes that the scene depends on are drawn for real, since three may never draw them again. */
  dryRender(scene: THREE.Object3D, camera: THREE.Camera): void {
    this.isDryRendering = true;
    try {
      renderUnseen(this.renderer, scene, camera, this.tap.resources.standIns.blank);
    } finally {
      this.isDryRendering = false;
    }
  }

  isDry(): boolean {
    const render = this.betweenObjects();
    return render?.isDry === true && render.phase !== 'drawing';
  }

  stage(): Stage | undefined {
    const render = this.betweenObjects();
    if (render?.phase !== 'preparing') return undefined;
    render.phase = 'drawing';
    return {
      size: this.targetSize(),
      notesCalls: this.users.some(({ watcher }) => watcher.wantsCalls(render.scene)),
      submitted: (pictures) => this.submitted(render, pictures),
    };
  }

  subject(): Subject | undefined {
    if (typeof this.current !== 'object') return undefined;
    const { scene, purpose, object, material } = this.current;
    const override = purpose?.endsWith('shadow') ? undefined : (scene as THREE.Scene).overrideMaterial;
    return (
      object && material && new DrawSubject(object, (material.allowOverride && override) || material, this.rebuilds)
    );
  }

  /** What three encodes for one object, such as the mipmaps of its textures, is no part of the picture. */
  private betweenObjects(): Render | undefined {
    return typeof this.current === 'object' && !this.current.object ? this.current : undefined;
  }

  private submitted(render: Render, all: readonly Picture[]): void {
    render.phase = 'converting';
    const { scene, camera, purpose } = render;
    // The others make the mipmaps of a backdrop.
    const pictures = all.filter(({ hasDepth, target }) => hasDepth || target === all[0].target);
    const isDepthReversed = this.renderer.reversedDepthBuffer === true;
    for (const picture of pictures) {
      const shot = { scene, eye: eyeOf(picture, pictures, camera), purpose, isDepthReversed };
      for (const user of this.users) user.see(picture, shot, this.isDryRendering);
    }
  }

  private targetSize(): Stage['size'] {
    const { renderer } = this;
    const target = renderer.getRenderTarget() ?? renderer.getOutputRenderTarget();
    const { width, height } = target ?? renderer.getDrawingBufferSize(new THREE.Vector2());
    const level = renderer.getActiveMipmapLevel();
    return [width >> level, height >> level];
  }

  private renderOf(scene: THREE.Object3D, given: THREE.Camera): Render {
    const { renderer } = this;
    const target = renderer.getRenderTarget();
    const isOutput = target === null || target === renderer.getOutputRenderTarget();
    const camera = isOutput && renderer.xr.enabled && renderer.xr.isPresenting ? renderer.xr.getCamera() : given;
    const isShadow = 'isShadowPassMaterial' in ((scene as THREE.Scene).overrideMaterial ?? scene);
    // Before `transmitted` was there to ask for it, every shadow could have colour.
    const shadow = renderer.shadowMap.transmitted === false ? 'shadow' : 'tinted shadow';
    const purpose = isShadow ? shadow : isOutput || this.isDryRendering ? 'screen' : 'texture';
    const isDry = this.isDryRendering && !this.current;
    return { scene, camera, purpose, isDry, phase: 'preparing', object: undefined, material: undefined };
  }

  private within<Result>(work: Render | 'other work', run: () => Result): Result {
    const { current, tap } = this;
    const { host } = tap;
    this.current = work;
    tap.host = this;
    atWork.renderers.push(this);
    try {
      return run();
    } finally {
      this.leave();
      tap.host = host;
      this.current = current;
    }
  }

  private leave(): void {
    atWork.renderers.splice(atWork.renderers.lastIndexOf(this), 1);
  }

  private wrapRendering(): void {
    const { renderer } = this;
    const { render, renderObject } = renderer;
    renderer.render = (scene, camera) => {
      if (this.current) freeWithTexture(renderer.getRenderTarget());
      else if (!this.isDryRendering) {
        const onScreen = renderer.getRenderTarget() ? undefined : { scene, camera: CameraEye.of(camera) };
        for (const user of [...this.users]) user.beforeRender(onScreen);
      }
      return this.within(this.renderOf(scene, camera), () => render.call(renderer, scene, camera));
    };
    // It is called for each draw, so its arguments are spelled out, and V8 is left a plain method to call.
    const native = Object.assign(renderer, { [RENDER_OBJECT]: renderObject });
    renderer.renderObject = (object, scene, camera, geometry, material, group, lights, clipping, passId) => {
      const current = typeof this.current === 'object' ? this.current : this.outsideRenders;
      const { object: outerObject, material: outerMaterial } = current;
      current.object = object;
      current.material = material;
      native[RENDER_OBJECT](object, scene, camera, geometry, material, group, lights, clipping, passId);
      current.object = outerObject;
      current.material = outerMaterial;
    };
  }

  private wrapOtherWork(): void {
    const methods = this.renderer as unknown as Record<string, ((...parts: unknown[]) => unknown) | undefined>;
    const wrap = (name: string, around: (run: () => unknown, parts: unknown[]) => unknown): void => {
      const method = methods[name];
      if (method) methods[name] = (...parts) => around(() => method.apply(this.renderer, parts), parts);
    };
    for (const name of OTHER_WORK) wrap(name, (run) => this.within('other work', run));
    for (const name of OTHER_ASYNC_WORK) {
      wrap(name, (run) => {
        atWork.renderers.push(this);
        return Promise.resolve(run()).finally(() => this.leave());
      });
    }
    // In early releases these do not go through their namesakes.
    for (const name of ['render', 'initTexture'])
      if (Number(THREE.REVISION) < 181) wrap(`${name}Async`, async (_, parts) => methods[name]?.(...parts));
  }
}
