import type { Material, Texture } from 'three/webgpu';
import type { Compilation, FeedbackPipelines, Variant } from './feedback-pipelines.ts';
import { hasWrongFlip, type RenderObject } from './internals.ts';
import type { Holding, MapPool } from './map-pool.ts';
import type { BoundDraw, BoundTexture } from './renderer-link.ts';
import { unmeasuredOf } from './scene-tracker.ts';
import type { SlotMaterial, SlotMaterials } from './slot-materials.ts';

/** What a draw costs whatever its size, in vertices. */
const DRAW_COST = 500;

/** One of three's render objects, as one streamer sees it. */
export interface Draw {
  readonly owner: Draws;
  readonly renderObject: RenderObject;
  /** What it was worked out from. */
  readonly textures: readonly BoundTexture[];
  readonly pipeline: object;
  readonly variant: Variant;
  /** The map at each of the variant's taps. */
  readonly taps: readonly Holding[];
  /** Maps that it reads at a fixed level, by the texel, or in the vertex stage. */
  readonly whole: readonly Holding[];
  /** The taps that only feedback can speak for. */
  readonly unmeasured: readonly Holding[];
  /** It has nodes, or vertices that a compute shader may move, so only feedback can tell when it changes. */
  readonly isUnpredictable: boolean;
  readonly cost: number;
  material: SlotMaterial | undefined;
  compilation: Compilation | undefined;
}

/** Works out what each render object samples, again whenever three gives it another program or other textures. */
export class Draws {
  /** Set when a draw has appeared, or samples otherwise than before. */
  hasChanged = false;
  /** The textures that do not stream, which each material was last drawn with. */
  readonly otherTextures = new WeakMap<Material, Texture[]>();
  private readonly draws = new WeakMap<BoundDraw, Draw>();
  private readonly misbuilt = new Set<RenderObject>();
  private readonly rebuiltFor = new WeakMap<object, string>();

  constructor(
    private readonly pool: MapPool,
    private readonly pipelines: FeedbackPipelines,
    private readonly materials: SlotMaterials,
  ) {}

  get hasMisbuilt(): boolean {
    return this.misbuilt.size > 0;
  }

  of(bound: BoundDraw): Draw {
    const last = bound.record as Draw | undefined;
    let draw = last?.owner === this ? last : this.draws.get(bound);
    if (draw?.textures !== bound.textures || draw.pipeline !== bound.renderObject.pipeline) {
      const before = draw;
      draw = this.derive(bound);
      this.draws.set(bound, draw);
      this.hasChanged ||= draw.variant !== before?.variant || draw.material !== before.material;
    }
    bound.record = draw;
    if (draw.material?.isRemoved) draw.material = this.materialOf(draw.renderObject, draw.taps);
    if (draw.material) draw.material.usedAt = this.materials.now;
    return draw;
  }

  /** Has three build anew the programs that read a map the wrong way up. Not during a render. */
  rebuildMisbuilt(): void {
    for (const renderObject of this.misbuilt) {
      renderObject.material.needsUpdate = true;
      renderObject.dispose();
    }
    this.misbuilt.clear();
  }

  private derive({ renderObject, textures }: BoundDraw): Draw {
    const streamed = new Map<string, Holding>();
    for (const { name, holding } of textures) if (holding?.pool === this.pool) streamed.set(name, holding);
    const variant = this.pipelines.variantOf(renderObject, textures, [...streamed.keys()]);
    const taps = variant.taps.flatMap((name) => streamed.get(name) ?? []);
    const whole = [...streamed].flatMap(([name, holding]) => (variant.taps.includes(name) ? [] : holding));
    const others = textures.flatMap(({ texture, holding }) => (holding ? [] : texture));
    this.otherTextures.set(renderObject.material, others);
    this.checkFlips(renderObject, textures);
    const { vertexCount = 0, instanceCount = 0 } = renderObject.getDrawParameters() ?? {};
    return {
      owner: this,
      renderObject,
      textures,
      pipeline: renderObject.pipeline,
      variant,
      taps,
      whole,
      isUnpredictable: isUnpredictable(renderObject),
      unmeasured: unmeasuredOf(renderObject.object, renderObject.material, taps),
      cost: DRAW_COST + vertexCount * instanceCount,
      material: this.materialOf(renderObject, taps),
      compilation: undefined,
    };
  }

  private materialOf({ material }: RenderObject, taps: readonly Holding[]): SlotMaterial | undefined {
    return taps.length > 0 ? this.materials.get(material, taps) : undefined;
  }

  /** Once for each set of textures, since a program that is shared between both kinds can never be right. */
  private checkFlips(renderObject: RenderObject, textures: readonly BoundTexture[]): void {
    const wrong = textures.filter(({ name, texture }) => hasWrongFlip(renderObject, name, texture));
    const key = wrong.map(({ texture }) => `${texture.id}/${texture.flipY}`).join();
    if (!key || this.rebuiltFor.get(renderObject.object) === key + renderObject.material.uuid) return;
    this.rebuiltFor.set(renderObject.object, key + renderObject.material.uuid);
    this.misbuilt.add(renderObject);
  }
}

function isUnpredictable({ material, geometry }: RenderObject): boolean {
  const isComputed = Object.values(geometry.attributes).some((attribute) => 'isStorageBufferAttribute' in attribute);
  const hasNodes = 'isNodeMaterial' in material || Object.values(material).some((value) => value?.isNode === true);
  return hasNodes || isComputed || geometry.indirect !== null;
}
