import type { Ladder } from '../../model/mips/ladder.ts';
import type { SourceContext, TextureShape } from '../../model/source.ts';
import type { MaterialRecord, TextureRecord } from '../../model/texture-record.ts';
import type { Backend, BackendHost, Color } from '../backend.ts';
import { ladderFor } from '../webgpu/device-support.ts';
import { AllocationChecks } from './allocation-checks.ts';
import { type ContextState, GL } from './context-state.ts';
import { GlFeedback } from './feedback.ts';
import { deviceLike, formatsOf, type GlFormat, UNALIGNED } from './formats.ts';
import { type SlotTable, setSlots } from './tallies.ts';
import { createTexture, type GlAllocation, GlPool, type TargetedTexture } from './texture-pool.ts';

/** What all the streamers on one context share, from its start or restoration until it is lost. */
export class GlDevice {
  readonly formats: ReadonlyMap<string, GlFormat>;
  readonly checks: AllocationChecks;
  readonly sourceContext: SourceContext;
  /** It stays true after the context is restored. */
  wasLost = false;
  private readonly placeholders = new Map<string, TargetedTexture>();

  constructor(readonly state: ContextState) {
    this.formats = formatsOf(state.raw);
    this.checks = new AllocationChecks(state);
    this.sourceContext = { device: deviceLike(state.raw, this.formats) };
  }

  readonly isLost = (): boolean => this.wasLost || this.state.raw.isContextLost();

  /** One texel of the colour, in each layer that the target needs. It is outside the budget. */
  placeholder(color: Color, target: number = GL.TEXTURE_2D): TargetedTexture {
    const texel = Uint8Array.from(color, (channel) => Math.round(channel * 255));
    const key = `${texel}/${target}`;
    const create = (raw: WebGL2RenderingContext): TargetedTexture => {
      const texture = createTexture(this.state, target, GL.RGBA8, [1, 1, 1]);
      const faces =
        target === GL.TEXTURE_CUBE_MAP
          ? [0, 1, 2, 3, 4, 5].map((face) => GL.TEXTURE_CUBE_MAP_POSITIVE_X + face)
          : [target];
      if (target === GL.TEXTURE_2D_ARRAY)
        raw.texSubImage3D(target, 0, 0, 0, 0, 1, 1, 1, GL.RGBA, GL.UNSIGNED_BYTE, texel);
      else for (const face of faces) raw.texSubImage2D(face, 0, 0, 0, 1, 1, GL.RGBA, GL.UNSIGNED_BYTE, texel);
      return texture;
    };
    const texture =
      this.placeholders.get(key) ?? (this.wasLost ? { mipstreamTarget: target } : this.state.borrow(create));
    this.placeholders.set(key, texture);
    return texture;
  }
}

/** What a streamer holds on one WebGL 2 context. */
export class WebGlBackend implements Backend {
  readonly sourceContext: SourceContext;
  readonly pool: GlPool;
  readonly feedback: GlFeedback;
  readonly tables;

  constructor(
    private readonly device: GlDevice,
    host: BackendHost,
  ) {
    const { state, formats, checks, isLost } = device;
    const slots: SlotTable = new Map();
    this.sourceContext = device.sourceContext;
    this.pool = new GlPool(state, formats, checks, isLost, host.requestFrame);
    this.feedback = new GlFeedback(state, host, slots, isLost);
    // The twins' uniforms tell them of the textures.
    this.tables = {
      setTexture() {},
      setShown() {},
      upload() {},
      setMaterial: (material: MaterialRecord) => setSlots(slots, material),
    };
  }

  get isLost(): boolean {
    return this.device.isLost();
  }

  get feedbackBytes(): number {
    return this.feedback.bytes;
  }

  get keptBytes(): number {
    return this.pool.keptBytes;
  }

  ladderFor(shape: TextureShape): Ladder {
    if (shape.rendered) throw new Error('its levels must be drawn with WebGPU, and this streamer is on WebGL');
    if (!this.device.formats.has(shape.format))
      throw new Error(`this WebGL context has no extension for its format ${shape.format}`);
    // The context may have some formats of a family, and not the others.
    const { limits } = this.sourceContext.device;
    const isAnySize = UNALIGNED.some((family) => shape.format.startsWith(family));
    const features = { has: (feature: string) => isAnySize || !feature.endsWith('unaligned') };
    return ladderFor({ limits, features } as GPUDevice, shape);
  }

  textureOf({ allocation }: TextureRecord, placeholder: Color): TargetedTexture {
    return (allocation as GlAllocation | undefined)?.texture ?? this.device.placeholder(placeholder);
  }

  viewOf(texture: object): object {
    return texture;
  }

  /** Its shader is WGSL. */
  measureDetail(): boolean {
    return false;
  }

  retire(): void {}

  whenAllocated(): Promise<unknown> {
    return this.device.checks.whenChecked();
  }

  destroy(): void {
    this.pool.destroy();
  }
}
