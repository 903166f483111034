// What the adapter does for a renderer on WebGL: a `WebGLRenderer`, or a `WebGPURenderer` that has fallen back. It loads only then.
import type { Camera, Object3D, Texture, WebGLRenderer } from 'three';
import type { WebGPURenderer } from 'three/webgpu';
import type { KnownTexture } from '../../tap/views/census.ts';
import type { DrawList } from '../../tap/views/draws.ts';
import type { EncoderListener, Tap } from '../../tap/views/tap.ts';
import type { ViewInfo } from '../../tap/views/view.ts';
import { cameraOf, ThreeCamera } from './cameras.ts';
import { replaceMethod, type Uploads, uploadsOf } from './internals.ts';
import { keepingOf } from './kept-targets.ts';
import type { Render } from './render.ts';

interface HooksHost {
  readonly renderer: WebGPURenderer;
  readonly tap: Tap | undefined;
  readonly isRendering: boolean;
  readonly readsOnce: boolean;
  knownMapOf(texture: Texture): object | undefined;
}

type Properties = Record<string, unknown>;
type External = Texture & { isExternalTexture?: boolean; sourceTexture?: WebGLTexture };

interface GlBackend {
  gl: WebGL2RenderingContext;
  textureUtils: { getGLTextureType(texture: Texture): number };
  has(texture: Texture): boolean;
  get(texture: Texture): Properties;
  set(texture: Texture, data: Properties): void;
  createTexture(texture: Texture, options: object): void;
}

/** Tells the link which view each draw is of, and gives three stand-ins. */
export class WebGlHooks {
  readonly uploads: Uploads | undefined;
  private readonly classic: WebGLRenderer | undefined;
  /** Of the draw that is being made. A shadow's has no scene. */
  private scene: Object3D | null | undefined;
  private camera: Camera | undefined;
  private aroundUpload: Parameters<Uploads['intercept']>[0] = (_texture, upload) => upload();
  private watched: object | undefined;
  private isReviewing = false;
  /** Counts the calls of `lookAgain`. A texture's properties tell at which count it was last reviewed. */
  private looks = 0;

  constructor(private readonly link: HooksHost) {
    const { renderer } = link;
    this.classic = 'isWebGLRenderer' in renderer ? (renderer as unknown as WebGLRenderer) : undefined;
    this.uploads = this.classic ? this.classicUploads() : this.fallbackUploads();
  }

  /** Returns what stops that. */
  followDraws(): () => void {
    const { link, classic } = this;
    // These are called for each draw, so their arguments are spelled out.
    if (classic) {
      const draw = classic.renderBufferDirect;
      return replaceMethod(classic, 'renderBufferDirect', (camera, scene, geometry, material, object, group) => {
        const tap = link.tap as Tap;
        this.scene = scene;
        this.camera = camera;
        tap.material = material;
        draw.call(classic, camera, scene, geometry, material, object, group);
        tap.material = this.scene = this.camera = undefined;
      });
    }
    const { renderer } = link;
    const { renderObject } = renderer;
    return replaceMethod(
      renderer,
      'renderObject',
      (object, scene, camera, geometry, material, group, lights, clipping, passId) => {
        const tap = link.tap as Tap;
        const [outer, outerScene] = [tap.material, this.scene];
        this.scene = scene;
        tap.material = material;
        renderObject.call(renderer, object, scene, camera, geometry, material, group, lights, clipping, passId);
        tap.material = outer;
        this.scene = outerScene;
      },
    );
  }

  /** One render of a `WebGLRenderer` also draws its shadows, and one of the other renderer may convert its output. */
  listen(
    render: Render,
    filters: EncoderListener['filters'],
    see: (list: DrawList, view?: ViewInfo) => void,
  ): EncoderListener {
    const { scene, purpose } = render;
    const { renderer } = this.link;
    const main: ViewInfo = {
      scene,
      purpose,
      ...keepingOf(renderer, render, purpose?.endsWith('shadow') ? render.camera : undefined),
    };
    const views = new Map<Camera, ViewInfo>();
    const currentView = (): ViewInfo | undefined => {
      const { camera } = this;
      if (!camera) return (this.scene ?? scene) === scene ? main : undefined;
      const view = views.get(camera) ?? {
        scene,
        camera: ThreeCamera.of(camera),
        purpose: this.scene ? purpose : 'shadow',
        ...keepingOf(renderer, render, this.scene ? undefined : camera),
      };
      views.set(camera, view);
      return view;
    };
    const submitted: EncoderListener['submitted'] = (all, named) => {
      const own = all.filter((list, at) => named[at] === main && !list.isEmpty);
      const hasDrawn = named.some((view, at) => view?.purpose === purpose && !all[at].isEmpty);
      const empty = hasDrawn ? undefined : all.findLast((_, at) => named[at] === main);
      for (const [at, list] of all.entries()) {
        // Three converts a panorama once, and again only when it has sharpened.
        if (render.isConversion) see(list, { scene, purpose, readsWhole: true });
        else if (render.converts || !named[at]) see(list);
        else if (named[at] !== main) see(list, named[at]);
        else if (!list.isEmpty || list === empty)
          see(list, {
            ...main,
            camera: cameraOf(
              list,
              own.filter(({ target }) => target === list.target),
              render.camera,
            ),
          });
      }
    };
    return { filters, currentView, submitted };
  }

  /** Call before each render. A restored context gives a `WebGLRenderer` new properties. */
  watchProperties(): void {
    const properties = this.classic?.properties;
    if (!properties || properties === this.watched) return;
    this.watched = properties;
    const [{ get }, { link }] = [properties, this];
    // Three calls it several times for each draw.
    properties.get = (thing) => {
      const own = get(thing) as Properties;
      const texture = thing as Texture;
      const isAsReviewed = own.mipstreamLooks === this.looks && own.__version === texture.version;
      if (!texture.isTexture || (isAsReviewed && !link.readsOnce) || !link.isRendering || this.isReviewing) return own;
      this.review(texture);
      return Object.assign(get(thing) as Properties, { mipstreamLooks: this.looks });
    };
  }

  knownAs(texture: Texture): Pick<KnownTexture, 'texture' | 'bytes'> {
    const store = this.classic?.properties ?? (this.link.renderer.backend as unknown as GlBackend);
    const data = (store.has(texture) ? store.get(texture) : {}) as Properties;
    const { width = 0, height = 0 } = texture as Partial<Texture>;
    const bytes = Math.round(
      4 * width * height * ('isCubeTexture' in texture ? 6 : 1) * (texture.generateMipmaps ? 4 / 3 : 1),
    );
    return { texture: (data.__webglTexture ?? data.textureGPU) as object | undefined, bytes };
  }

  private propertiesOf(thing: object): Properties {
    const { isReviewing } = this;
    this.isReviewing = true;
    const properties = this.classic?.properties.get(thing) as Properties;
    this.isReviewing = isReviewing;
    return properties;
  }

  /** Three uploads a texture only if its properties are of another version. */
  private review(texture: External): void {
    this.isReviewing = true;
    try {
      if (this.propertiesOf(texture).isStandIn && Reflect.get(texture, 'streams') === false) this.forget(texture);
      this.aroundUpload(texture, () => {
        const properties = this.propertiesOf(texture);
        const isOurs = texture.isExternalTexture && ('streams' in texture || this.link.knownMapOf(texture));
        if (!isOurs || properties.__version === texture.version) return;
        if (properties.__webglInit) this.forget(texture);
        const own = { __webglTexture: texture.sourceTexture, __version: texture.version, isStandIn: true };
        Object.assign(this.propertiesOf(texture), own);
        // A streamed map takes this for the sign that it is being set up.
        texture.addEventListener('dispose', this.onDispose);
      });
    } finally {
      this.isReviewing = false;
    }
  }

  private readonly onDispose = ({ target }: { target: Texture }): void => {
    target.removeEventListener('dispose', this.onDispose);
    if (this.propertiesOf(target).isStandIn) this.classic?.properties.remove(target);
  };

  /** Three frees what it has uploaded only when it hears that the texture is disposed of. */
  private forget(texture: Texture): void {
    const { isReviewing } = this;
    this.isReviewing = true;
    if (this.propertiesOf(texture).__webglInit) texture.dispatchEvent({ type: 'dispose' });
    else this.onDispose({ target: texture });
    this.isReviewing = isReviewing;
  }

  private classicUploads(): Uploads {
    return {
      intercept: (around) => Object.assign(this, { aroundUpload: around }),
      lookAgain: () => void this.looks++,
      isCurrent: (texture) => this.propertiesOf(texture).__version === texture.version,
      skip() {},
      redo: (texture) => this.forget(texture),
    };
  }

  /** Early releases know no external textures on WebGL. */
  private fallbackUploads(): Uploads | undefined {
    const backend = this.link.renderer.backend as unknown as GlBackend;
    const { createTexture } = backend;
    backend.createTexture = (texture: External, options) => {
      if (!texture.isExternalTexture || !('streams' in texture || this.link.knownMapOf(texture)))
        return createTexture.call(backend, texture, options);
      backend.set(texture, {
        textureGPU: texture.sourceTexture,
        glTextureType: backend.textureUtils.getGLTextureType(texture),
      });
    };
    const uploads = uploadsOf(this.link.renderer);
    const redo = (texture: Texture): void => {
      if (backend.has(texture))
        backend.gl.deleteTexture((backend.get(texture).textureGPU ?? null) as WebGLTexture | null);
      uploads?.redo(texture);
    };
    return uploads && { ...uploads, redo };
  }
}
