import { CountingPool } from '../../bench/replay/counting-pool.ts';
import shader from '../../shaders/feedback.wgsl';
import { COUNTED_LEVELS, FAINT_STEPS } from '../../src/model/feedback-format.ts';
import { fullLevelCount } from '../../src/model/mips/chain.ts';
import { blockOf } from '../../src/model/mips/formats.ts';
import { Ladder } from '../../src/model/mips/ladder.ts';
import { DEFAULT_SETTINGS, withSettings } from '../../src/model/settings.ts';
import { Loop } from '../../src/policy/loop.ts';

const TALLY_WORDS = shader.structs.MipstreamTally.size / 4;
const READBACK_FRAMES = 2;

/** Bytes of an RGBA8 square's chain from a level on, by a plain loop. */
export function bytesFrom(size, level) {
  return size >> level === 0 ? 0 : 4 * (size >> level) ** 2 + bytesFrom(size, level + 1);
}

/**
 * The policy of the loop with a simulated clock, and no GPU. A texture's `lod` and `pixels` are what feedback sees
 * (no `lod`: unseen; `counts` gives pixels by level instead), `estimate` is the provider's LOD, and `hold` keeps its loads waiting.
 * `faint` is the share of those pixels that would not miss their level, and `measured` what the GPU finds in each level.
 * `detail`, `open` and `opensWhole` go to its source, `kinds` and `strength` to its slot, and `surface` to its material.
 */
export class Simulation extends CountingPool {
  textures = [];
  notices = [];
  failAllocations = false;
  readbacksStall = false;
  view = { position: [0, 0, 0], direction: [0, 0, -1], fovY: 1, width: 1280, height: 720 };
  /** In place of `view`: several, each with an `id`. A texture's `lod` may then be an object with one for each id. */
  views;
  /** The least time that a readback takes, besides two frames. */
  readbackSeconds = 0;
  /** Each slice that has been drawn. */
  slices = [];
  isSliced = true;
  learnedLevels = 0;
  /** The frames for which the GPU goes on using what has been released. */
  retireFrames = 0;
  #retiring = [];
  #readbacks = [];
  #sweeps = new Map();

  constructor(settings = {}, tableSize = 512) {
    super();
    const host = {
      pool: this,
      open: (record) => record.source.open(),
      ladderFor: ({ width, height, format }) =>
        new Ladder(
          { width, height, layers: 1, levelCount: fullLevelCount(width, height), block: blockOf(format) },
          { maxSize: 8192, unaligned: false },
        ),
      readbacksUnderWay: () => this.#readbacks.length,
      hasQueuedReadback: (id) => this.#readbacks.some((each) => each.viewId === id && !this.#isReached(each)),
      drainReadbacks: (consume) => {
        while (!this.readbacksStall && this.#isReached(this.#readbacks[0])) consume(this.#readbacks.shift());
      },
      measureDetail: () => true,
      viewDropped() {},
      requestFrame() {},
      textureChanged() {},
      shownChanged() {},
      notify: (notice) => this.notices.push(notice.message),
    };
    this.frames = 0;
    this.loop = new Loop(host, withSettings(DEFAULT_SETTINGS, settings), tableSize, tableSize);
    this.loop.views.providers.push({
      estimate: (viewpoint, factors) => {
        for (const texture of this.textures) {
          const estimate = typeof texture.estimate === 'function' ? texture.estimate(viewpoint) : texture.estimate;
          if (estimate === undefined || !texture.material) continue;
          const factor = 2 ** estimate / Math.sqrt(texture.width * texture.height);
          factors[0][texture.material.id] = Math.min(factors[0][texture.material.id], factor);
        }
      },
    });
  }

  allocate(record, level) {
    return Object.assign(super.allocate(record, level), this.failAllocations && { state: 'failed' });
  }

  release(allocation) {
    super.release(allocation);
    if (this.retireFrames === 0) return;
    this.retiringBytes += allocation.bytes;
    this.#retiring.push({ bytes: allocation.bytes, due: this.frames + this.retireFrames });
  }

  add({
    size = 1024,
    width = size,
    height = size,
    format = 'rgba8unorm',
    reportsFeedback = true,
    tracked = true,
    ...fields
  } = {}) {
    const texture = { width, height, pixels: 10000, loads: [], ...fields };
    const source = {
      name: fields.name ?? `texture ${this.textures.length}`,
      opensWhole: fields.opensWhole,
      open: fields.open ?? (() => ({ width, height, format, detail: fields.detail })),
      load(first, end, signal) {
        const levels = Array.from({ length: end - first }, () => () => {});
        const load = { first, end, signal };
        texture.loads.push(load);
        if (texture.error) throw texture.error;
        if (!texture.hold) return levels;
        return new Promise((resolve, reject) => Object.assign(load, { finish: () => resolve(levels), fail: reject }));
      },
    };
    texture.state = this.loop.add(source.name, source, fields.settings ?? {});
    if (tracked) texture.material = this.addMaterial(texture, reportsFeedback);
    this.textures.push(texture);
    return texture;
  }

  addMaterial(texture, reportsFeedback = true) {
    const material = Object.assign(this.loop.registry.addMaterial(1), { reportsFeedback }, texture.surface);
    const slot = {
      uvSet: 0,
      uvScale: 1,
      maxAnisotropy: 1,
      mipFilter: 'linear',
      weight: 1,
      kinds: texture.kinds,
      strength: texture.strength,
    };
    this.loop.registry.setSlots(material, [{ ...slot, texture: texture.state }]);
    return material;
  }

  remove(texture) {
    this.loop.remove(texture.state);
    if (texture.material) this.loop.registry.removeMaterial(texture.material);
    this.textures.splice(this.textures.indexOf(texture), 1);
  }

  configure(changes) {
    this.loop.configure(withSettings(this.loop.settings, changes));
  }

  /** Changes what is seen, as a move of the camera would. */
  look(changes) {
    for (const [texture, fields] of changes) Object.assign(texture, fields);
    this.view = { ...this.view, position: [this.view.position[0] + 0.001, 0, 0] };
  }

  frame(seconds = 1 / 60) {
    const { loop } = this;
    this.frames++;
    while (this.#retiring[0]?.due <= this.frames) this.retiringBytes -= this.#retiring.shift().bytes;
    const views = this.views ?? [this.view];
    for (const { state, measured = 6 } of this.textures) {
      if (!loop.unmeasured.includes(state) || !(state.resident < state.detail?.knownFrom)) continue;
      loop.learned(state, measured, measured);
      this.learnedLevels++;
    }
    loop.update(seconds, views);
    for (const { id = 'main' } of views) this.#drawFeedback(loop.views.find(id));
  }

  #isReached(readback) {
    return readback?.due <= this.frames && readback.dueAt <= this.loop.now;
  }

  #drawFeedback({ id, schedule }) {
    if (!this.isSliced && schedule.slice.to > 0) Object.assign(schedule.slice, { from: 0, to: 1 });
    schedule.drew();
    const { from, to } = schedule.slice;
    if (to === 0) return;
    this.slices.push({ ...schedule.slice, viewId: id, at: this.loop.now });
    if (from === 0) this.#sweeps.set(id, this.#tallies(id, schedule.slice.exact));
    if (to < 1) return;
    const due = { due: this.frames + READBACK_FRAMES, dueAt: this.loop.now + this.readbackSeconds };
    this.#readbacks.push({ ...schedule.tag, tallies: this.#sweeps.get(id), ...due });
    this.sweepSent?.(schedule.tag);
    schedule.sent();
  }

  #tallies(viewId, exact) {
    const tallies = new Uint32Array(this.loop.registry.textureIdEnd * TALLY_WORDS);
    for (const texture of this.textures) {
      const { state, pixels, counts, material } = texture;
      const seen = (!exact && texture.sampleLod) || texture.lod;
      const lod = typeof seen === 'object' ? seen[viewId] : seen;
      if (lod === undefined || !material?.reportsFeedback) continue;
      tallies[state.id * TALLY_WORDS] = 255 - Math.min(254, Math.max(0, Math.floor((lod + 4.01) * 16)));
      tallies[state.id * TALLY_WORDS + 1 + Math.min(11, Math.max(0, Math.floor(lod + 0.01)))] = pixels;
      const faint = (texture.faint ?? 0) * pixels * FAINT_STEPS;
      tallies[state.id * TALLY_WORDS + 1 + COUNTED_LEVELS + Math.min(11, Math.max(0, Math.floor(lod + 0.01)))] = faint;
      if (counts) tallies.set(counts, state.id * TALLY_WORDS + 1);
    }
    return tallies;
  }

  run(frames, seconds) {
    for (let frame = 0; frame < frames; frame++) this.frame(seconds);
  }

  settle() {
    for (let frame = 0; frame < 3000; frame++) {
      this.frame();
      if (this.loop.isSettled) return;
    }
    throw new Error('The simulation does not come to rest');
  }

  levels(field = 'resident') {
    return this.textures.map((texture) => texture.state[field]);
  }
}
