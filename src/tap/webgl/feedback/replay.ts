import type { FeedbackSlice } from 'mipstream';
import { type ContextState, GL, type Raster } from '../../../backends/webgl/context-state.ts';
import { PIXEL_SLOTS } from '../../../backends/webgl/tallies.ts';
import type { GlDevice, WebGlBackend } from '../../../backends/webgl/webgl-backend.ts';
import { memoized } from '../../../model/weak.ts';
import type { DrawSampling } from '../../views/draw-samplings.ts';
import type { DrawList, Rectangle } from '../../views/draws.ts';
import { DRAW_COST, MAX_LANES, type SweepDraw, type SweepPart, scissorIn } from '../../views/sweep.ts';
import type { FeedbackRenderer } from '../../views/tap.ts';
import type { SceneView } from '../../views/view.ts';
import type { GlDrawList, NotedDraw } from '../draws/recording.ts';
import { ANISOTROPY_FACTOR, FILTER_CODES, FILTER_FACTOR } from '../glsl/library.ts';
import type { VertexArrays } from '../resources/vertex-arrays.ts';
import { type Coverage, coverageOf } from './coverage.ts';
import { Redraw } from './redraw.ts';
import { SweepTargets } from './targets.ts';
import { Twin, type Twins } from './twins.ts';

interface ReplayDraw extends SweepDraw {
  readonly noted: NotedDraw;
  readonly twin: Twin;
  readonly sampling: DrawSampling;
  readonly raster: Raster;
}

/** Draws some of a list's draws once more, with their twins, into a small target. */
export class GlReplay implements FeedbackRenderer<ReplayDraw> {
  readonly maxReports = PIXEL_SLOTS;
  private readonly state: ContextState;
  private readonly targets = new Map<SceneView, SweepTargets>();
  /** For each way in which a draw can count: with reversed depth or not, and hiding what is behind it or not. */
  private readonly coveragesOf = memoized((_raster: Raster): Coverage[] => []);

  constructor(
    private readonly device: GlDevice,
    private readonly twins: Twins,
    private readonly vertexArrays: VertexArrays,
    private readonly backend: () => WebGlBackend,
    private readonly onCompiled: () => void,
  ) {
    this.state = device.state;
  }

  get bytes(): number {
    return [...this.targets.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  drawsOf(...[list, isReversed, samplingOf, decline]: Parameters<FeedbackRenderer['drawsOf']>) {
    let isCompiling = false;
    const prepare = memoized((state: NotedDraw['state']) => {
      const sampling = samplingOf(state);
      const twin = sampling && this.twins.of(state.program, this.onCompiled);
      isCompiling ||= twin === 'compiling';
      if (sampling && twin instanceof Error) decline(sampling, twin.message);
      return sampling && twin instanceof Twin && this.state.ifAlive(twin.program) ? { sampling, twin } : null;
    });
    const draws: ReplayDraw[] = [];
    for (const noted of (list as GlDrawList).noted) {
      const prepared = prepare(noted.state);
      if (!prepared) continue;
      const { sampling, twin } = prepared;
      const hidesNothing = (noted.key & 1) === 1 || sampling.showsBackdrop;
      const [coverages, mode] = [this.coveragesOf(noted.raster), Number(isReversed) + 2 * Number(hidesNothing)];
      coverages[mode] ??= coverageOf(noted.raster, isReversed, hidesNothing);
      const { isSeeThrough, needsOneFrame, raster } = coverages[mode];
      if (sampling.reports.length === 0 && (isSeeThrough || !raster.depthMask[0] || !raster[GL.DEPTH_TEST])) continue;
      const cost = DRAW_COST + noted.cost;
      draws.push({
        key: noted.key,
        cost,
        isSeeThrough,
        needsOneFrame: needsOneFrame || twin.reading.writesDepth,
        noted,
        twin,
        sampling,
        raster,
      });
    }
    return isCompiling ? undefined : draws;
  }

  draw(
    view: SceneView,
    { viewport }: DrawList,
    isReversed: boolean,
    slice: FeedbackSlice,
    part: SweepPart<ReplayDraw>,
  ): void {
    if (this.device.isLost()) return;
    if (this.targets.get(view)?.key !== SweepTargets.keyOf(slice, isReversed)) this.release(view, 'all');
    const targets = this.targets.get(view) ?? new SweepTargets(this.state, slice, isReversed);
    this.targets.set(view, targets);
    const { state } = this;
    state.borrow((raw) => {
      const whole = [0, 0, slice.targetWidth, slice.targetHeight];
      const clearing = {
        ...state.raster,
        colorMask: [1, 1, 1, 1],
        depthMask: [1],
        [GL.SCISSOR_TEST]: false,
        [GL.RASTERIZER_DISCARD]: false,
      };
      const placed = memoized((raster: Raster): Raster => {
        const [x, y, width, height] = raster.scissor;
        const scissor = scissorIn(slice, viewport, raster[GL.SCISSOR_TEST] ? { x, y, width, height } : viewport);
        return { ...raster, viewport: whole, scissor, [GL.SCISSOR_TEST]: true };
      });
      const kinds = part.seeThrough.length > 0 ? (['opaque', 'seeThrough'] as const) : (['opaque'] as const);
      const framebuffers = kinds.map((kind) => {
        const framebuffer = targets.bind(kind);
        state.setRaster(clearing);
        if (part.clears || kind === 'seeThrough') raw.clearBufferuiv(GL.COLOR, 0, [0, 0, 0, 0]);
        if (part.clears && kind === 'opaque') raw.clearBufferfv(GL.DEPTH, 0, [isReversed ? 0 : 1]);
        this.drawAll(part[kind], placed, viewUniforms(view, viewport, slice, part.latch));
        return framebuffer;
      });
      if (slice.to === 1) this.backend().feedback.read(view.id, framebuffers, slice);
    });
  }

  guarded(work: () => void, onFault: (error: unknown) => void): void {
    try {
      this.backend().feedback.onFault = onFault;
      work();
    } catch (error) {
      onFault(error);
    }
  }

  release(view: SceneView, which: 'exact' | 'all'): void {
    const targets = this.targets.get(view);
    if (!targets || (which === 'exact' && !targets.isExact)) return;
    if (!this.device.isLost()) targets.delete();
    this.targets.delete(view);
  }

  private drawAll(
    draws: readonly ReplayDraw[],
    placed: (raster: Raster) => Raster,
    pass: ReturnType<typeof viewUniforms>,
  ): void {
    const { state } = this;
    const { raw } = state;
    const redraw = new Redraw(state, this.vertexArrays);
    const seeThrough = [
      ...new Set(draws.flatMap(({ isSeeThrough, sampling }) => (isSeeThrough ? [sampling.material] : []))),
    ];
    const lanes = Math.min(seeThrough.length, MAX_LANES);
    let current: Twin | undefined;
    for (const { noted, twin, sampling, raster } of draws) {
      const { own } = twin;
      if (twin !== current) raw.useProgram(twin.program);
      current = twin;
      if (twin.pass !== pass) {
        raw.uniformMatrix4fv(own.Latch, false, pass.latch);
        raw.uniform4fv(own.Place, pass.place);
        raw.uniform3fv(own.View, pass.view);
        [twin.pass, twin.report] = [pass, undefined];
      }
      if (twin.report !== sampling) {
        const lane = lanes && seeThrough.indexOf(sampling.material) % lanes;
        raw.uniform4ui(own.Draw, sampling.material?.streamed.id ?? 0, lanes, lane, Number(seeThrough.length > lanes));
        raw.uniform4fv(own.Reports, reportsOf(twin, sampling));
        twin.report = sampling;
      }
      state.setRaster(placed(raster));
      redraw.draw(noted, twin);
    }
    // A twin outlives the maps that it has reported.
    for (const { twin } of draws) twin.report = undefined;
    redraw.end();
  }
}

/** A viewport has whole numbers, so the twins place the view, with its jitter, by themselves. */
function viewUniforms(view: SceneView, viewport: Rectangle, slice: FeedbackSlice, latch: readonly number[]) {
  const { x, y, width, height, targetWidth, targetHeight } = slice;
  const scale = slice.scale * view.shrinkage;
  return {
    latch: Float32Array.from(latch),
    place: [
      width / targetWidth,
      height / targetHeight,
      (2 * x + width) / targetWidth - 1,
      (2 * y + height) / targetHeight - 1,
    ],
    view: [viewport.x - x * scale, viewport.y - y * scale, scale],
  };
}

function reportsOf({ reading: { reported } }: Twin, { reports }: DrawSampling): Float32Array {
  const values = new Float32Array(4 * Math.max(reported.length, 1)).fill(-1);
  for (const { name, slot, sampling, map } of reports) {
    if (map.isReleased) continue;
    const { width, height, lodBias } = map.texture;
    const how = slot + ANISOTROPY_FACTOR * sampling.maxAnisotropy + FILTER_FACTOR * FILTER_CODES[sampling.mipFilter];
    values.set([width, height, lodBias, how], 4 * reported.indexOf(name));
  }
  return values;
}
