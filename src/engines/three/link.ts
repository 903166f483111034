import * as THREE from 'three';
import type { WebGPURenderer } from 'three/webgpu';
import { lazily } from '../../model/lazily.ts';
import { WeakValueMap } from '../../model/weak.ts';
import type { KnownTexture } from '../../tap/views/census.ts';
import type { DrawList, EngineMaterial } from '../../tap/views/draws.ts';
import type { EncoderListener } from '../../tap/views/tap.ts';
import { catchDevice } from '../../tap/webgpu/catch-device.ts';
import { WebGpuTap } from '../../tap/webgpu/tap.ts';
import { EngineLink } from '../common/lifecycle/engine-link.ts';
import { startOnWebGl } from '../common/lifecycle/webgl-start.ts';
import type { BindingPool, EngineMap, MapBinding } from '../common/maps/map-binding.ts';
import type { SceneReader } from '../common/scene/scene-reader.ts';
import { Adoption, type AdoptionHost } from './adoption.ts';
import { cameraOf, ThreeCamera } from './cameras.ts';
import { convertsTextures, freeWithTexture } from './derived-targets.ts';
import { renderUnseen } from './dry-render.ts';
import {
  deviceOf,
  gpuTextureOf,
  hasPipelines,
  remakeOldPipelines,
  replaceMethod,
  uploadsOf,
  watchLookups,
} from './internals.ts';
import { keepingOf } from './kept-targets.ts';
import { knownTexturesIn } from './known-textures.ts';
import { DrawnMaterial } from './materials.ts';
import { Rebuilds } from './rebuilds.ts';
import type { Render } from './render.ts';
import { readerOf } from './scene-reader.ts';
import { atWork, type MapRenderer, StreamedMap } from './streamed-map.ts';
import type { WebGlHooks } from './webgl-hooks.ts';

type Work = Render | 'setting up' | 'reading';

/** Three's methods that may set a texture up or encode commands, and are no render. */
const OTHER_WORK = {
  clear: 'setting up',
  initTexture: 'setting up',
  compute: 'reading',
  copyTextureToTexture: 'reading',
} as const;
const OTHER_ASYNC_WORK = ['compileAsync', 'compileComputeAsync'];

const loadWebGlHooks = lazily('hooks for WebGL', () => import('./webgl-hooks.ts'));

/** Tells what a renderer is drawing, by wrapping some of its public methods. */
export class ThreeLink extends EngineLink implements MapRenderer, AdoptionHost {
  private hasOldPipelines = false;
  /** Once they have loaded, for a renderer on WebGL. */
  private webGl: WebGlHooks | undefined;
  private stopFollowing: (() => void) | undefined;
  private readonly rebuilds = new Rebuilds();
  /** The innermost of its calls that are under way. */
  private current: Work | undefined;
  private adoption: Adoption | undefined;
  /** The scenes that may have textures from before the tap. */
  private readonly scenes = new WeakValueMap<number, THREE.Object3D>();

  constructor(readonly renderer: WebGPURenderer) {
    super();
    if (this.isReady) return;
    // The app starts the renderer, since it may still set its options.
    const { init } = renderer;
    renderer.init = async () => {
      await catchDevice(() => init.call(renderer));
      this.startIfReady();
      await this.starting;
      return renderer;
    };
  }

  get isRendering(): boolean {
    return this.current !== undefined;
  }

  get isWebGl(): boolean {
    return this.tap?.isWebGl === true;
  }

  get cannotFlip(): boolean {
    return this.isWebGl;
  }

  /** A `WebGLRenderer` needs no start. */
  private get isReady(): boolean {
    return this.renderer.hasInitialized?.() ?? true;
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
    if (this.hasStarted || !this.isReady) return;
    const device = deviceOf(renderer);
    this.hasOldPipelines = hasPipelines(renderer);
    this.wrapWork();
    if (!device) {
      startOnWebGl(this, renderer.getContext(), () =>
        loadWebGlHooks().then(
          ({ WebGlHooks }) =>
            () =>
              this.hookWebGl(WebGlHooks),
        ),
      );
      return;
    }
    watchLookups(renderer);
    this.start(WebGpuTap.of(device));
  }

  /** Early releases throw at a second `init`. */
  async whenStarted(): Promise<void> {
    if (!this.isReady) await this.renderer.init();
    this.startIfReady();
    await this.starting;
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
    return knownTexturesIn(
      this.scenes.values(),
      (texture) => this.webGl?.knownAs(texture) ?? { texture: gpuTextureOf(this.renderer, texture) },
    );
  }

  isDry(): boolean {
    const render = this.betweenObjects();
    return render?.isDry === true && (render.phase !== 'drawing' || this.isWebGl);
  }

  listen(): EncoderListener {
    const render = this.betweenObjects();
    if (render?.phase !== 'preparing') return this.outsideViews;
    render.phase = 'drawing';
    if (this.webGl) return this.webGl.listen(render, this.filters(render.scene), (list, view) => this.see(list, view));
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
    renderUnseen(
      this.renderer,
      scene as THREE.Object3D,
      camera,
      (this.tap as Partial<WebGpuTap>).resources?.standIns.blank,
    );
  }

  protected override adopterChanged(): void {
    if (this.adoption || !this.adopter) return void this.adoption?.adopterChanged();
    if (this.isWebGl && !this.webGl) return;
    const uploads = this.webGl ? this.webGl.uploads : uploadsOf(this.renderer);
    if (uploads) this.adoption = new Adoption(this, uploads);
    else this.warn("This release of three.js does not let mipstream adopt textures, so the app's own load whole.");
  }

  protected connect(): () => void {
    if (!this.isWebGl) return this.followWebGpuDraws();
    this.stopFollowing = this.webGl?.followDraws();
    return () => this.stopFollowing?.();
  }

  /** With the first real tap, and after each loss. The maps' stand-ins are then others. */
  private hookWebGl(Hooks: typeof WebGlHooks): void {
    if (!this.webGl) {
      this.webGl = new Hooks(this);
      if (this.attachments.length > 0) this.connect();
      this.adopterChanged();
    }
    for (const { map } of this.sessions.flatMap(({ pool }) => pool.bindings))
      if (map instanceof StreamedMap) map.needsUpdate = true;
  }

  private followWebGpuDraws(): () => void {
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
    const keeping = keepingOf(this.renderer, render, purpose?.endsWith('shadow') ? camera : undefined);
    for (const list of lists)
      this.see(list, { scene, camera: cameraOf(list, lists, camera), purpose, isDepthReversed, ...keeping });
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
    const isOutput = target === null || target === renderer.getOutputRenderTarget?.() || 'isXRRenderTarget' in target;
    const camera = isOutput && renderer.xr.enabled && renderer.xr.isPresenting ? renderer.xr.getCamera() : given;
    const isShadow = 'isShadowPassMaterial' in ((scene as THREE.Scene).overrideMaterial ?? scene);
    // Before `transmitted` was there to ask for it, every shadow could have colour.
    const shadow = renderer.shadowMap.transmitted === false ? 'shadow' : 'tinted shadow';
    const purpose = isShadow ? shadow : isOutput || this.isDryRendering ? 'screen' : 'texture';
    // What three converts inside another render, it converts again when a map has sharpened.
    const converts = !isOutput && convertsTextures(scene, target);
    const isConversion = converts && !this.current;
    if ((this.hasOldPipelines || this.isWebGl) && !this.scenes.get(scene.id)) this.scenes.set(scene.id, scene);
    return {
      scene,
      camera,
      purpose,
      converts,
      isConversion,
      isDry: this.isDryRendering && !this.current,
      phase: 'preparing',
    };
  }

  private within<Result>(work: Work, run: () => Result): Result {
    const { current, tap } = this;
    if (!tap) return run();
    this.webGl?.watchProperties();
    const { material } = tap;
    this.current = work;
    tap.material = undefined;
    atWork.renderers.push(this);
    try {
      return typeof work === 'object' && tap.within ? tap.within(run) : run();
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
      if (!this.current) this.adoption?.takeUp(scene);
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
      if (Number(THREE.REVISION) < 181 && renderer.isWebGPURenderer)
        wrap(`${name}Async`, async (_, parts) => methods[name]?.(...parts));
  }
}
