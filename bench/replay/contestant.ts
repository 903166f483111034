// Feedback counts LODs from level 0, whatever is resident. So a pose is drawn once, through the real feedback passes,
// and its tallies go to each contestant that begins a sweep there. A contestant is the library's own loop, with a clock
// of 30 frames a second, readbacks that arrive two frames late, a network of 50 Mbit/s and 30 ms on which decoding
// takes no time, and a pool that counts bytes. Its pictures come from the fully loaded scene, held to its shown levels
// by the fade.
// Views are opened cold, and paths start settled. Ground truth is taken in every fourth frame, and PSNR in the middle
// frame of each path. Blur is the missing levels per texture sample, where a level that is half faded in is half
// missing. A view is sharp once 99% of its samples miss nothing. A pop is the most levels by which any sample changes
// from one frame to the next.
import type { LevelData, SourceContext, StreamerSettings, TextureSource, View } from 'mipstream';
import { MIB } from '../../src/model/bytes.ts';
import { COUNTED_LEVELS, type Readback, TALLY_WORDS } from '../../src/model/feedback-format.ts';
import { DEFAULT_SETTINGS, withSettings } from '../../src/model/settings.ts';
import { Loop, type LoopHost } from '../../src/policy/loop.ts';
import { type ContestantName, FRAME_SECONDS } from '../plan.ts';
import { CountingPool } from './counting-pool.ts';
import type { Inventory } from './inventory.ts';
import { SimulatedLink } from './simulated-link.ts';

/** The update this many frames after a drawing gets its readback. */
const READBACK_FRAMES = 2;
const MAX_SETTLE_FRAMES = 20_000;

/** A scene in one pose: drawn on the GPU by a `Reference`, or played back from a film. */
export interface Stage {
  readonly inventory: Inventory;
  readonly view: View;
  /** The textures of the effects that the host would mark as drawn. */
  readonly drawn: readonly number[];
  /** What the reduce pass reads back: of every pixel, or of the next sample of them. */
  tallies(exact: boolean): Promise<Uint32Array>;
  /** What is known of every texture, once each has been measured from its level in `levels`. */
  details(levels: readonly number[]): Promise<({ mean: ArrayLike<number>; worst: ArrayLike<number> } | undefined)[]>;
}

/** The library's own loop on a simulated clock, network and pool, fed with real GPU feedback. */
export class Contestant {
  readonly loop: Loop;
  readonly pool = new CountingPool();
  readonly link = new SimulatedLink();
  /** Sources answer at once, and the link is not used. */
  hasInstantLoads = false;
  private readonly readbacks: (Readback & { due: number })[] = [];
  /** Of the pose in which the sweep under way began. */
  private tallies: Uint32Array = new Uint32Array();
  private frames = 0;

  constructor(
    readonly name: ContestantName,
    /** In MiB. */
    readonly budget: number,
    private readonly stage: Stage,
    settings: Partial<StreamerSettings> = {},
  ) {
    const { textures, materials, providers } = stage.inventory;
    const ladders = new Map(textures.map(({ shape, ladder }) => [shape, ladder]));
    const host: LoopHost = {
      pool: this.pool,
      open: ({ source }, signal) => source.open({} as SourceContext, signal),
      ladderFor: (shape) => ladders.get(shape) ?? textures[0].ladder,
      readbacksUnderWay: () => this.readbacks.length,
      hasQueuedReadback: () => false,
      drainReadbacks: (consume) => {
        while (this.readbacks[0]?.due <= this.frames) consume(this.readbacks.splice(0, 1)[0]);
      },
      measureDetail: () => true,
      viewDropped() {},
      requestFrame() {},
      textureChanged() {},
      shownChanged() {},
      notify() {},
    };
    const mode = name === 'minimum-only' ? 'feedback' : name;
    const fitBy = name === 'minimum-only' ? 'pixels' : DEFAULT_SETTINGS.fitBy;
    const all = withSettings(DEFAULT_SETTINGS, { ...settings, mode, fitBy, budgetBytes: budget * MIB });
    this.loop = new Loop(
      host,
      all,
      textures.length + 1,
      materials.reduce((sum, { rows }) => sum + rows, 1),
    );
    const records = textures.map((texture) => this.loop.add(texture.name, this.sourceOf(texture), texture.settings));
    for (const { slots, reportsFeedback, roughness, metalness } of materials) {
      const material = this.loop.registry.addMaterial(slots.length);
      Object.assign(material, { reportsFeedback, roughness, metalness });
      const own = slots.map((slot) => slot && { ...slot, texture: records[slot.texture.id - 1] });
      this.loop.registry.setSlots(material, own);
    }
    this.loop.views.providers.push(...providers);
  }

  get shown(): number[] {
    return this.loop.registry.textures.map(({ shown }) => shown);
  }

  /** One frame, in the stage's pose. */
  async step(): Promise<void> {
    const { loop, stage } = this;
    const [{ schedule }] = loop.views.list;
    this.frames++;
    this.link.advance(FRAME_SECONDS);
    // Lets what has arrived reach the loader, through each promise on its way.
    for (let hop = 0; hop < 8; hop++) await undefined;
    for (const index of stage.drawn) loop.markDrawn(loop.registry.textures[index]);
    loop.update(FRAME_SECONDS, [stage.view]);
    if (loop.unmeasured.length > 0) await this.measureDetail();

    schedule.drew();
    const { from, to, exact } = schedule.slice;
    if (to > 0 && from === 0) {
      const counted = await stage.tallies(exact);
      this.tallies = this.name === 'minimum-only' ? withoutCounts(counted, stage.inventory) : counted;
    }
    if (to < 1) return;
    this.readbacks.push({ ...schedule.tag, tallies: this.tallies, due: this.frames + READBACK_FRAMES });
    schedule.sent();
  }

  /** @returns The simulated seconds that it took. */
  async settle(): Promise<number> {
    for (let frames = 1; frames < MAX_SETTLE_FRAMES; frames++) {
      await this.step();
      if (this.loop.isSettled) return frames * FRAME_SECONDS;
    }
    throw new Error(`${this.name} does not come to rest in ${this.budget} MiB.`);
  }

  /** The pool holds no texels, so the stage's are measured, and the answer takes no time. */
  private async measureDetail(): Promise<void> {
    const { loop } = this;
    const { unmeasured, registry } = loop;
    const levels = registry.textures.map((own) => (unmeasured.includes(own) ? own.resident : Number.POSITIVE_INFINITY));
    for (const [index, known] of (await this.stage.details(levels)).entries()) {
      const record = registry.textures[index];
      for (let level = (record.detail?.knownFrom ?? 0) - 1; known && level >= levels[index]; level--)
        loop.learned(record, known.mean[level], known.worst[level]);
    }
  }

  /** A level is fetched once, and comes from main memory after that. Decoding takes no time. */
  private sourceOf({ name, shape, download }: Inventory['textures'][number]): TextureSource {
    const unfetched = [...download.levels];
    return {
      name,
      open: (_context, signal) =>
        this.hasInstantLoads
          ? shape
          : download.opening
              .reduce((before, bytes) => before.then(() => this.link.carry(bytes, signal)), Promise.resolve())
              .then(() => shape),
      load: (first, end, signal) => {
        const bytes = unfetched.slice(first, end).reduce((sum, size) => sum + size, 0);
        const arrive = (): LevelData[] => {
          unfetched.fill(0, first, end);
          return Array.from({ length: end - first }, () => () => {});
        };
        return this.hasInstantLoads || bytes === 0 ? arrive() : this.link.carry(bytes, signal).then(arrive);
      },
    };
  }
}

/**
 * Keeps only each texture's minimum, as sampler feedback does. With a pixel for each texel of that level, every top
 * level is worth the same per byte, so the fit takes one level from all textures before it takes a second from any.
 */
function withoutCounts(counted: Uint32Array, { textures }: Inventory): Uint32Array {
  const tallies = counted.slice();
  for (const [index, { shape }] of textures.entries()) {
    const start = (index + 1) * TALLY_WORDS + 1;
    const pixels = tallies.subarray(start, start + COUNTED_LEVELS);
    const finest = pixels.findIndex((count) => count > 0);
    if (finest >= 0) pixels.fill(0)[finest] = (shape.width * shape.height) / 4 ** finest;
  }
  return tallies;
}
