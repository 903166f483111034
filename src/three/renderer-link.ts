import type * as THREE from 'three/webgpu';
import {
  type BindGroup,
  type BindGroupData,
  type RenderContext,
  type RenderEvents,
  RendererTap,
  type RenderObject,
} from './internals.ts';
import type { Holding, MapPool, PoolHost } from './map-pool.ts';
import { addressModeOf, filtersOf, readsOnlyLevelZero } from './sampling.ts';
import { StreamedMap } from './streamed-map.ts';

/** A streamer at work on the renderer. */
export interface LinkUser {
  readonly pool: MapPool;
  beforeRender(): void;
  beginPass(scene: THREE.Object3D, context: RenderContext, isNested: boolean): void;
  draw(bound: BoundDraw): void;
  endPass(): void;
  /** A compute shader reads the map. */
  compute(holding: Holding): void;
}

/** A texture of a bind group, by its name in the shader. */
export interface BoundTexture {
  name: string;
  texture: THREE.Texture;
  holding: Holding | undefined;
  generation: number;
}

/** A bind group that has textures. */
interface TextureGroup {
  bindGroup: BindGroup;
  data: BindGroupData;
  /** What `data.group` was when last seen. */
  gpuGroup: GPUBindGroup | undefined;
  textures: BoundTexture[];
  /** The link's stamp when it was last checked. */
  stamp: number;
}

/** What one of three's render objects has bound. */
export interface BoundDraw {
  readonly renderObject: RenderObject;
  readonly groups: TextureGroup[];
  /** Those of all its groups. Replaced whenever one of them is another texture, or is sampled in another way. */
  textures: BoundTexture[];
  seen: BoundTexture[][];
  /** The last streamer's own record of it, which saves it a look-up in each draw. */
  record?: unknown;
}

const links = new WeakMap<THREE.WebGPURenderer, RendererLink>();

/**
 * Keeps a renderer's bind groups on the textures and the fades that its maps have now, and tells its streamers what it
 * draws. It stays for the renderer's life, since maps may be drawn after their streamer has gone.
 */
export class RendererLink implements RenderEvents, PoolHost {
  readonly tap: RendererTap;
  readonly blank: GPUTexture;
  readonly holdings = new WeakMap<StreamedMap, Holding>();
  readonly users: LinkUser[] = [];
  stamp = 0;
  private readonly groups = new WeakMap<BindGroup, TextureGroup>();
  private readonly draws = new WeakMap<RenderObject, BoundDraw>();
  private readonly samplers = new Map<string, GPUSampler>();

  static of(renderer: THREE.WebGPURenderer, device: GPUDevice): RendererLink {
    const link = links.get(renderer) ?? new RendererLink(renderer, device);
    links.set(renderer, link);
    return link;
  }

  private constructor(
    renderer: THREE.WebGPURenderer,
    private readonly device: GPUDevice,
  ) {
    this.tap = new RendererTap(renderer, this);
    const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
    this.blank = device.createTexture({ label: 'mipstream/blank', size: [1, 1], format: 'rgba8unorm', usage });
    device.queue.writeTexture({ texture: this.blank }, Uint8Array.of(128, 128, 128, 255), {}, [1, 1]);
  }

  /** A map that no streamer here holds, because it was disposed of or comes from another renderer, goes to the newest. */
  hold(map: StreamedMap): Holding | undefined {
    return this.holdings.get(map) ?? this.users.at(-1)?.pool.hold(map);
  }

  /** Takes up a change of the settings that three applies as it uploads. */
  upload(map: StreamedMap): Holding | undefined {
    return (this.holdings.get(map) ?? this.users.at(-1))?.pool.hold(map);
  }

  beforeRender(): void {
    for (const user of this.users) user.beforeRender();
  }

  beginPass(scene: THREE.Object3D, context: RenderContext, isNested: boolean): void {
    for (const user of this.users) user.beginPass(scene, context, isNested);
  }

  draw(renderObject: RenderObject): void {
    let bound = this.draws.get(renderObject);
    if (!bound) {
      bound = { renderObject, groups: this.groupsOf(renderObject.getBindings()), textures: [], seen: [] };
      this.draws.set(renderObject, bound);
    }
    const { groups, seen } = bound;
    for (let at = 0; at < groups.length; at++) {
      this.refresh(groups[at]);
      if (seen[at] === groups[at].textures) continue;
      seen[at] = groups[at].textures;
      bound.textures = seen.flat();
    }
    if (renderObject.bundle) for (const { holding } of bound.textures) holding?.bundles.add(renderObject.bundle);
    for (let at = 0; at < this.users.length; at++) this.users[at].draw(bound);
  }

  endPass(): void {
    for (const user of this.users) user.endPass();
  }

  compute(bindGroups: BindGroup[]): void {
    for (const group of this.groupsOf(bindGroups)) {
      this.refresh(group);
      for (const { holding } of group.textures)
        if (holding) this.users.find(({ pool }) => pool === holding.pool)?.compute(holding);
    }
  }

  createTexture(texture: THREE.Texture): boolean {
    if (!(texture instanceof StreamedMap)) return false;
    if (!this.upload(texture)) this.tap.setGpuTexture(texture, this.blank);
    return true;
  }

  /** Call when a streamer has joined, so that it takes up the maps that are shown blank. */
  join(user: LinkUser): void {
    this.users.push(user);
    this.stamp++;
  }

  private groupsOf(bindGroups: BindGroup[]): TextureGroup[] {
    return bindGroups
      .filter(({ bindings }) => bindings.some((binding) => binding.isSampledTexture))
      .map((bindGroup) => {
        const data = this.tap.dataOf(bindGroup);
        let group = this.groups.get(bindGroup);
        if (group?.data !== data) group = { bindGroup, data, gpuGroup: undefined, textures: [], stamp: -1 };
        this.groups.set(bindGroup, group);
        return group;
      });
  }

  private refresh(group: TextureGroup): void {
    const isReplaced = group.gpuGroup !== group.data.group;
    if (!isReplaced && group.stamp === this.stamp) return;
    let [hasOthers, isStale] = [isReplaced, false];
    for (const { texture, holding, generation } of group.textures) {
      hasOthers ||= holding
        ? holding.generation !== generation
        : texture instanceof StreamedMap && this.users.length > 0;
      isStale ||= holding !== undefined && holding.stamp > group.stamp;
    }
    if (hasOthers) {
      this.readTextures(group);
      isStale = group.textures.some(({ texture }) => texture instanceof StreamedMap);
    }
    // Three releases the bindings of a disposed texture, and makes the group anew itself when it next looks at them.
    if (isStale && group.bindGroup.bindings.every(({ texture }) => texture !== null))
      this.tap.rebuild(group.bindGroup, this.samplerFor);
    group.gpuGroup = group.data.group;
    group.stamp = this.stamp;
  }

  private readTextures(group: TextureGroup): void {
    const textures = group.bindGroup.bindings.flatMap(({ name, texture, isSampledTexture }) => {
      if (!texture || !isSampledTexture) return [];
      const holding = texture instanceof StreamedMap ? this.hold(texture) : undefined;
      return { name, texture, holding, generation: holding?.generation ?? 0 };
    });
    group.textures = textures;
  }

  /** The fade, and a map with no mipmaps, need a sampler that three cannot make. */
  private readonly samplerFor = (map: THREE.Texture): GPUSampler | undefined => {
    const holding = map instanceof StreamedMap ? this.holdings.get(map) : undefined;
    if (!holding) return undefined;
    const { lodMinClamp } = holding.image;
    const hasNoMipmaps = readsOnlyLevelZero(map) && !map.generateMipmaps;
    if (lodMinClamp === 0 && !hasNoMipmaps) return undefined;
    const { minFilter, magFilter, wrapS, wrapT, anisotropy } = map;
    const key = `${minFilter}/${magFilter}/${wrapS}/${wrapT}/${anisotropy}/${hasNoMipmaps}/${lodMinClamp}`;
    if (this.samplers.has(key)) return this.samplers.get(key);
    const descriptor: GPUSamplerDescriptor = {
      ...filtersOf(map),
      ...(hasNoMipmaps && { mipmapFilter: 'linear', lodMaxClamp: lodMinClamp }),
      addressModeU: addressModeOf(map.wrapS),
      addressModeV: addressModeOf(map.wrapT),
      lodMinClamp,
    };
    const sampler = this.device.createSampler({ label: 'mipstream/fade', ...descriptor });
    this.samplers.set(key, sampler);
    return sampler;
  };
}
