import * as THREE from 'three/webgpu';
import { WeakValueMap } from '../../model/weak.ts';
import type { KnownTexture } from '../../tap/views/census.ts';
import type { DrawList, EngineMaterial } from '../../tap/views/draws.ts';
import type { EncoderListener } from '../../tap/views/tap.ts';
import type { ViewInfo } from '../../tap/views/view.ts';
import { catchDevice } from '../../tap/webgpu/catch-device.ts';
import { WebGpuTap } from '../../tap/webgpu/tap.ts';
import { EngineLink } from '../common/lifecycle/engine-link.ts';
import type { BindingPool, EngineMap, MapBinding } from '../common/maps/map-binding.ts';
import type { SceneReader } from '../common/scene/scene-reader.ts';
import { Adoption, type AdoptionHost } from './adoption.ts';
import { cameraOf, ThreeCamera } from './cameras.ts';
import { convertsTextures, freeWithTexture } from './derived-targets.ts';
import { renderUnseen } from './dry-render.ts';
import { deviceOf, hasPipelines, remakeOldPipelines, replaceMethod, uploadsOf, watchLookups } from './internals.ts';
import { knownTexturesIn } from './known-textures.ts';
import { DrawnMaterial } from './materials.ts';
import { Rebuilds } from './rebuilds.ts';
import { readerOf } from './scene-reader.ts';
import { atWork, type MapRenderer, StreamedMap } from './streamed-map.ts';

/** A call of `render` that is under way. They nest, as a shadow map's does in the one that needs it. */
interface Render {
  readonly scene: THREE.Object3D;
  readonly camera: THREE.Camera;
  readonly purpose: ViewInfo['purpose'];
  readonly isDry: boolean;
  readonly isConversion: boolean;
  /** After the scene's own command encoder, another may convert its output. */
  phase: 'preparing' | 'drawing' | 'converting';
}

type Work = Render | 'setting up' | 'reading';

/** Three's methods that may set a texture up or encode commands, and are no render. */
const OTHER_WORK = {
  clear: 'setting up',
  initTexture: 'setting up',
  compute: 'reading',
  copyTextureToTexture: 'reading',
} as const;
const OTHER_ASYNC_WORK = ['compileAsync', 'compileComputeAsync'];

/** Tells what a renderer is drawing, by wrapping some of its public methods. */
export class ThreeLink extends EngineLink implements MapRenderer, AdoptionHost {
  declare tap: WebGpuTap | undefined;
  private readonly rebuilds = new Rebuilds();
  /** The innermost of its calls that are under way. */
  private current: Work | undefined;
  private adoption: Adoption | undefined;
  /** The scenes that may have textures from before the tap. */
  private readonly scenes = new WeakValueMap<number, THREE.Object3D>();
  private hasOldPipelines = false;

  constructor(readonly renderer: THREE.WebGPURenderer) {
    super();
    if (renderer.hasInitialized()) return;
    // The app starts the renderer, since it may still set its options.
    const { init } = renderer;
    renderer.init = async () => {
      await catchDevice(() => init.call(renderer));
      this.startIfReady();
      return renderer;
    };
  }

  get isRendering(): boolean {
    return this.current !== undefined;
  }

  get hasChores(): boolean {
    return this.rebuilds.hasMisbuilt;
  }

  get readsOnce(): boolean {
    return typeof this.current === 'object' ? this.current.isConversion : this.current === 'reading';
  }

  get material(): object | undefined {
    return this.tap?.material;
  }

  mapOf(texture: THREE.Texture, material: THREE.Material): EngineMap | undefined {
    return texture instanceof StreamedMap ? texture : this.adoption?.review(texture, material);
  }

  knownMapOf(texture: THREE.Texture): EngineMap | undefined {
    return texture instanceof StreamedMap ? texture : this.adoption?.known(texture);
  }

  startIfReady(): void {
    const { renderer } = this;
    if (this.hasStarted || !renderer.hasInitialized()) return;
    const device = deviceOf(renderer);
    if (!device) {
      this.refuse('WebGPU is not available, so three.js uses WebGL. Textures load whole, as usual, and do not stream.');
      return;
    }
    this.hasOldPipelines = hasPipelines(renderer);
    this.wrapWork();
    watchLookups(renderer);
    this.start(WebGpuTap.of(device));
  }

  /** Early releases throw at a second `init`. */
  async whenStarted(): Promise<void> {
    if (!this.renderer.hasInitialized()) await this.renderer.init();
    this.startIfReady();
  }

  /** Three calls for a map in the middle of a frame, which must go on. */
  override bind(map: EngineMap, pool?: BindingPool): MapBinding | undefined {
    try {
      return super.bind(map, pool);
    } catch (error) {
      if (pool) throw error;
      this.warn(`${map.file.texture.name || 'A map'} cannot stream: ${(error as Error).message}`);
      return undefined;
    }
  }

  doChores(): void {
    if (this.rebuilds.rebuild()) this.tap?.lookAgain();
  }

  canvasSize(): THREE.Vector2 {
    return this.renderer.getDrawingBufferSize(new THREE.Vector2());
  }

  readerOf(scene: object): SceneReader<object, object> {
    return readerOf(scene as THREE.Object3D, this);
  }

  knownTextures(): KnownTexture[] {
    return knownTexturesIn(this.scenes.values(), this.renderer);
  }

  isDry(): boolean {
    const render = this.betweenObjects();
    return render?.isDry === true && render.phase !== 'drawing';
  }

  listen(): EncoderListener {
    const render = this.betweenObjects();
    if (render?.phase !== 'preparing') return this.outsideViews;
    render.phase = 'drawing';
    const submitted = (lists: readonly DrawList[]): void => this.submitted(render, lists);
    return { size: this.targetSize(), filters: this.filters(render.scene), submitted };
  }

  describe(given: object): EngineMaterial | undefined {
    if (typeof this.current !== 'object') return undefined;
    const [{ scene, purpose }, material] = [this.current, given as THREE.Material];
    const override = purpose?.endsWith('shadow') ? undefined : (scene as THREE.Scene).overrideMaterial;
    return new DrawnMaterial((material.allowOverride && override) || material, this.rebuilds);
  }

  /** Passes that the scene depends on are drawn for real, since three may never draw them again. */
  protected draw(scene: object, { camera }: ThreeCamera): void {
    renderUnseen(this.renderer, scene as THREE.Object3D, camera, (this.tap as WebGpuTap).resources.standIns.blank);
  }

  protected override adopterChanged(): void {
    if (this.adoption || !this.adopter) return void this.adoption?.adopterChanged();
    const uploads = uploadsOf(this.renderer);
    if (uploads) this.adoption = new Adoption(this, uploads);
    else this.warn("This release of three.js does not let mipstream adopt textures, so the app's own load whole.");
  }

  protected connect(): () => void {
    const [{ renderer }, tap] = [this, this.tap as WebGpuTap];
    const { renderObject } = renderer;
    // It is called for each draw, so its arguments are spelled out.
    const restore = replaceMethod(
      renderer,
      'renderObject',
      (object, scene, camera, geometry, material, group, lights, clipping, passId) => {
        const outer = tap.material;
        tap.material = material;
        renderObject.call(renderer, object, scene, camera, geometry, material, group, lights, clipping, passId);
        tap.material = outer;
      },
    );
    const stopRemaking = this.hasOldPipelines ? remakeOldPipelines(renderer, tap) : undefined;
    return () => {
      restore();
      stopRemaking?.();
    };
  }

  private readonly outsideViews: EncoderListener = {
    filters: [],
    submitted: (lists) => {
      for (const list of lists) this.see(list, undefined);
    },
  };

  /** What three encodes for one object, such as the mipmaps of its textures, is no part of the picture. */
  private betweenObjects(): Render | undefined {
    return typeof this.current === 'object' && !this.tap?.material ? this.current : undefined;
  }

  private submitted(render: Render, all: readonly DrawList[]): void {
    render.phase = 'converting';
    const { scene, camera, purpose } = render;
    // The others make the mipmaps of a backdrop.
    const lists = all.filter(({ hasDepth, target }) => hasDepth || target === all[0].target);
    const isDepthReversed = this.renderer.reversedDepthBuffer === true;
    for (const list of lists)
      this.see(list, { scene, camera: cameraOf(list, lists, camera), purpose, isDepthReversed });
  }

  private targetSize(): EncoderListener['size'] {
    const { renderer } = this;
    const { width, height } = renderer.getRenderTarget() ?? renderer.getOutputRenderTarget() ?? this.canvasSize();
    const level = renderer.getActiveMipmapLevel();
    return { width: width >> level, height: height >> level };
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
    // What three converts inside another render, it converts again when a map has sharpened.
    const isConversion = !this.current && !isOutput && convertsTextures(scene, target);
    if (this.hasOldPipelines && !this.scenes.get(scene.id)) this.scenes.set(scene.id, scene);
    return { scene, camera, purpose, isConversion, isDry: this.isDryRendering && !this.current, phase: 'preparing' };
  }

  private within<Result>(work: Work, run: () => Result): Result {
    const [{ current }, tap] = [this, this.tap as WebGpuTap];
    const { material } = tap;
    this.current = work;
    tap.material = undefined;
    atWork.renderers.push(this);
    try {
      return run();
    } finally {
      this.leave();
      tap.material = material;
      this.current = current;
    }
  }

  private leave(): void {
    atWork.renderers.splice(atWork.renderers.lastIndexOf(this), 1);
  }

  private wrapWork(): void {
    const { renderer } = this;
    const { render } = renderer;
    renderer.render = (scene, camera) => {
      const target = renderer.getRenderTarget();
      if (this.current) freeWithTexture(target);
      else this.beforeRender(target ? undefined : { scene, camera: ThreeCamera.of(camera) }, false);
      return this.within(this.renderOf(scene, camera), () => render.call(renderer, scene, camera));
    };
    const methods = renderer as unknown as Record<string, ((...parts: unknown[]) => unknown) | undefined>;
    const wrap = (name: string, around: (run: () => unknown, parts: unknown[]) => unknown): void => {
      const method = methods[name];
      if (method) methods[name] = (...parts) => around(() => method.apply(renderer, parts), parts);
    };
    for (const [name, work] of Object.entries(OTHER_WORK)) wrap(name, (run) => this.within(work, run));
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
