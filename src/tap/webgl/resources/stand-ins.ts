import type { StreamedTexture } from 'mipstream';
import { type ContextState, GL, placeOf } from '../../../backends/webgl/context-state.ts';
import type { TargetedTexture } from '../../../backends/webgl/texture-pool.ts';
import type { GlDevice } from '../../../backends/webgl/webgl-backend.ts';
import { needsEveryValue } from '../../../gltf/lossless.ts';
import type { Sampling } from '../../views/draws.ts';
import { type BoundMap, fadeOf, levelToCopy, type SamplerState, type StandIn } from '../../views/stand-in.ts';

const ANISOTROPY = 0x84fe;
const GREY = [0.5, 0.5, 0.5, 1] as const;
/** All that a stand-in takes up of `texParameter`, with WebGL's defaults. */
const DEFAULTS: Readonly<Record<number, number>> = {
  [GL.TEXTURE_MAG_FILTER]: GL.LINEAR,
  [GL.TEXTURE_MIN_FILTER]: GL.NEAREST_MIPMAP_LINEAR,
  [GL.TEXTURE_WRAP_S]: GL.REPEAT,
  [GL.TEXTURE_WRAP_T]: GL.REPEAT,
  [ANISOTROPY]: 1,
};
const WRAPPINGS = { repeat: GL.REPEAT, 'mirror-repeat': GL.MIRRORED_REPEAT, 'clamp-to-edge': GL.CLAMP_TO_EDGE };
const BINDING_TARGETS: Readonly<Record<number, number>> = {
  [GL.TEXTURE_BINDING_2D]: GL.TEXTURE_2D,
  [GL.TEXTURE_BINDING_CUBE_MAP]: GL.TEXTURE_CUBE_MAP,
  [GL.TEXTURE_BINDING_2D_ARRAY]: GL.TEXTURE_2D_ARRAY,
};
const WRITES = [
  'texImage',
  'texSubImage',
  'texStorage',
  'compressedTexImage',
  'compressedTexSubImage',
  'copyTexSubImage',
] as const;

const STAND_IN = Symbol('mipstream');
type Texture = (WebGLTexture & { [STAND_IN]?: GlStandIn }) | null;

export const standInOf = (texture: Texture): GlStandIn | undefined => texture?.[STAND_IN];

let standInCount = 0;

/** Several may show one streamed texture, so their parameters and the fade are in sampler objects. */
export class GlStandIn implements StandIn {
  readonly id = standInCount++;
  readonly texture: WebGLTexture;
  /** An object for each of a program's samplers that it may be read by, to find draw states by. */
  readonly keys: object[] = [];
  map: BoundMap | undefined;
  /** Rises when it shows another streamed texture or none, when that has opened, and when it is filtered in another way. */
  generation = 0;
  private readonly parameters = { ...DEFAULTS };
  private streamed: StreamedTexture | undefined;
  private real: TargetedTexture | undefined;
  private fade = 0;
  private levelCount = 0;
  private isSingleLevel = false;
  /** Undefined from a change until the next draw. */
  private object: WebGLSampler | undefined;

  constructor(
    private readonly all: StandIns,
    private readonly onMissing: () => void,
  ) {
    this.texture = Object.assign(all.state.raw.createTexture() ?? {}, { [STAND_IN]: this });
  }

  get sampling(): Sampling {
    const { [GL.TEXTURE_MIN_FILTER]: min, [GL.TEXTURE_MAG_FILTER]: mag, [ANISOTROPY]: anisotropy } = this.parameters;
    const hasNoMips = this.isSingleLevel || min === GL.LINEAR || min === GL.NEAREST;
    const mipFilter = hasNoMips ? 'none' : min >= GL.NEAREST_MIPMAP_LINEAR ? 'linear' : 'nearest';
    const minFilter = min & 1 ? 'linear' : 'nearest';
    const lossless = needsEveryValue({ magFilter: mag === GL.LINEAR ? 'linear' : 'nearest', minFilter, mipFilter });
    return {
      maxAnisotropy: Math.min(Math.max(Math.floor(anisotropy), 1), 16),
      mipFilter,
      lossless: lossless || undefined,
    };
  }

  /** Call as it is drawn with or copied from. */
  ask(): this {
    if (!this.map) this.onMissing();
    return this;
  }

  show(map: BoundMap | undefined): void {
    const streamed = map?.texture;
    const [real, fade] = [streamed?.gpuTexture as unknown as TargetedTexture | undefined, fadeOf(streamed)];
    const [levelCount, isSingleLevel] = [streamed?.levelCount ?? 0, map?.isSingleLevel === true];
    if (
      map !== this.map ||
      streamed !== this.streamed ||
      levelCount !== this.levelCount ||
      isSingleLevel !== this.isSingleLevel
    )
      this.renew();
    if (fade !== this.fade) this.object = undefined;
    if (!this.object || real !== this.real) this.all.onChange();
    Object.assign(this, { map, streamed, real, fade, levelCount, isSingleLevel });
    if (map?.sampler) this.take(map.sampler);
  }

  get(name: number): number | undefined {
    return this.parameters[name];
  }

  set(name: number, value: number): void {
    if (!(name in DEFAULTS) || this.parameters[name] === value) return;
    this.parameters[name] = value;
    this.renew();
  }

  /** What is really bound in its place. */
  realFor(target: number): TargetedTexture {
    const { real, map, streamed } = this;
    if (real?.mipstreamTarget === target) return real;
    if (map && streamed && streamed.residentLevel < streamed.levelCount)
      map.owner.warn(
        `${streamed.name} shows grey, since a shader reads it as another kind of texture than its file holds.`,
      );
    return this.all.device.placeholder(GREY, target);
  }

  sampler(): WebGLSampler {
    this.object ??= this.all.samplerFor({
      ...this.parameters,
      // A clamp at 0 would make every magnified lookup a minified one on some drivers.
      [GL.TEXTURE_MIN_LOD]: (!this.isSingleLevel && this.fade) || -1000,
      // Just above 0, so that the filter for minifying still applies.
      [GL.TEXTURE_MAX_LOD]: this.isSingleLevel ? 1 / 256 : 1000,
    });
    return this.object;
  }

  /** For an engine that sets no parameters on a texture that it has not made. */
  private take({
    magFilter,
    minFilter,
    mipmapFilter,
    maxAnisotropy = 1,
    addressModeU = 'repeat',
    addressModeV = 'repeat',
  }: SamplerState): void {
    this.set(GL.TEXTURE_MAG_FILTER, magFilter === 'linear' ? GL.LINEAR : GL.NEAREST);
    this.set(
      GL.TEXTURE_MIN_FILTER,
      GL.NEAREST_MIPMAP_NEAREST + Number(minFilter === 'linear') + 2 * Number(mipmapFilter === 'linear'),
    );
    this.set(GL.TEXTURE_WRAP_S, WRAPPINGS[addressModeU]);
    this.set(GL.TEXTURE_WRAP_T, WRAPPINGS[addressModeV]);
    this.set(ANISOTROPY, maxAnisotropy);
  }

  private renew(): void {
    this.generation++;
    this.all.generation++;
    this.object = undefined;
    this.all.onChange();
  }
}

/** Keeps stand-ins from the context. The app may bind one and set its parameters, and the real texture is bound for each draw. */
export class StandIns {
  /** Rises with the `generation` of any. */
  generation = 0;
  /** Counts the calls of `lookAgain`. */
  looks = 0;
  readonly state: ContextState;
  private readonly maxAnisotropy: number;
  /** Shared, so that most draws need no other bound. A fade has few steps, so there are not many. */
  private readonly samplers = new Map<string, WebGLSampler>();

  /** @param onChange Called when the next draw may need other textures or samplers bound. */
  constructor(
    readonly device: GlDevice,
    readonly onChange: () => void,
  ) {
    const { state } = device;
    this.state = state;
    this.maxAnisotropy = state.raw.getExtension('EXT_texture_filter_anisotropic')
      ? state.raw.getParameter(ANISOTROPY + 1)
      : 1;
    this.followBindings();
    this.guardWrites();
  }

  lookAgain(): void {
    this.looks++;
    this.generation++;
    this.onChange();
  }

  samplerFor(parameters: Readonly<Record<number, number>>): WebGLSampler {
    const { raw } = this.state;
    const key = Object.values(parameters).join();
    const known = this.samplers.get(key);
    if (known) return known;
    const sampler = raw.createSampler();
    for (const [name, value] of Object.entries(parameters)) {
      if (Number(name) !== ANISOTROPY) raw.samplerParameterf(sampler, Number(name), value);
      else if (this.maxAnisotropy > 1) raw.samplerParameterf(sampler, ANISOTROPY, Math.min(value, this.maxAnisotropy));
    }
    this.samplers.set(key, sampler);
    return sampler;
  }

  /** Has the place hold what a draw is to read there. Returns its stand-in, if it has one. */
  prepare(place: number, target: number): GlStandIn | undefined {
    const { raw, textures, realTextures, samplers, realSamplers, unit: active } = this.state;
    const unit = place >> 2;
    const standIn = standInOf(textures[place])?.ask();
    // Under a sampler object of the app's own there is no fade.
    const sampler = samplers[unit] ?? standIn?.sampler() ?? null;
    if (sampler !== realSamplers[unit]) raw.bindSampler(unit, this.state.ifAlive(sampler));
    realSamplers[unit] = sampler;
    const real = standIn?.realFor(target);
    if (!real || real === realTextures[place]) return standIn;
    if (unit !== active) raw.activeTexture(GL.TEXTURE0 + unit);
    raw.bindTexture(target, this.state.ifAlive(real));
    if (unit !== active) raw.activeTexture(GL.TEXTURE0 + active);
    realTextures[place] = real;
    return standIn;
  }

  private boundTo(target: number): GlStandIn | undefined {
    return standInOf(this.state.textures[placeOf(this.state.unit, target)]);
  }

  private followBindings(): void {
    const { state, onChange } = this;
    const { textures, realTextures, samplers, realSamplers } = state;
    state.hook('bindTexture', (next) => (target, texture) => {
      const place = placeOf(state.unit, target);
      if (!standInOf(texture)) {
        next(target, texture);
        realTextures[place] = texture;
      }
      textures[place] = texture;
      onChange();
    });
    state.after('bindSampler', (unit, sampler) => {
      samplers[unit] = realSamplers[unit] = sampler;
      onChange();
    });
    state.hook('deleteTexture', (next) => (texture) => {
      if (!standInOf(texture)) next(texture);
      for (let place = textures.indexOf(texture); texture && place >= 0; place = textures.indexOf(texture)) {
        textures[place] = realTextures[place] = null;
        if (standInOf(texture)) state.borrow(() => state.bindAt(place, null));
        onChange();
      }
    });
    state.hook('getParameter', (next) => (name) => {
      if (name === GL.SAMPLER_BINDING) return state.ifAlive(samplers[state.unit]);
      return (name in BINDING_TARGETS && this.boundTo(BINDING_TARGETS[name])?.texture) || next(name);
    });
    state.hook(
      'getTexParameter',
      (next) => (target, name) =>
        this.boundTo(target) ? (this.boundTo(target)?.get(name) ?? null) : next(target, name),
    );
    for (const method of ['texParameteri', 'texParameterf'] as const) {
      state.hook(method, (next) => (target, name, value) => {
        const standIn = this.boundTo(target);
        if (standIn) standIn.set(name, value);
        else next(target, name, value);
      });
    }
  }

  private guardWrites(): void {
    const { state } = this;
    type Write = (target: number, ...rest: unknown[]) => void;
    const guard =
      (next: Write): Write =>
      (target, ...rest) => {
        const standIn = this.boundTo(target);
        if (!standIn) return next(target, ...rest);
        standIn.map?.owner.warn(`${standIn.map.texture.name} streams, so it cannot be written to.`);
      };
    for (const name of [...WRITES.flatMap((kind) => [`${kind}2D`, `${kind}3D`] as const), 'copyTexImage2D'] as const)
      state.hook(name, guard as never);
    state.hook('generateMipmap', (next) => (target) => void (this.boundTo(target) ?? next(target)));
    // Attaching a texture is how WebGL reads it back or copies it.
    const attached = (texture: Texture, level: number): [Texture, number] => {
      const standIn = standInOf(texture)?.ask();
      const { map } = standIn ?? {};
      if (!map) return [standIn ? null : texture, level];
      return [map.texture.gpuTexture as unknown as WebGLTexture, levelToCopy(map, level) ?? 0];
    };
    state.hook(
      'framebufferTexture2D',
      (next) => (target, attachment, face, texture, level) =>
        next(target, attachment, face, ...attached(texture, level)),
    );
    state.hook(
      'framebufferTextureLayer',
      (next) => (target, attachment, texture, level, layer) =>
        next(target, attachment, ...attached(texture, level), layer),
    );
  }
}
