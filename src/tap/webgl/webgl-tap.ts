import type { TextureStreamer } from 'mipstream';
import type { CreateBackend } from '../../backends/backend.ts';
import { ContextState, type Gl } from '../../backends/webgl/context-state.ts';
import { GlDevice, WebGlBackend } from '../../backends/webgl/webgl-backend.ts';
import { HostedTap } from '../views/hosted-tap.ts';
import type { Tap } from '../views/tap.ts';
import { type DrawContext, DrawTap } from './draws/draw-tap.ts';
import { followCoverage } from './feedback/coverage.ts';
import { GlReplay } from './feedback/replay.ts';
import { Twins } from './feedback/twins.ts';
import { GlCensus } from './resources/census.ts';
import { GlStandIn, StandIns } from './resources/stand-ins.ts';

const taps = new WeakMap<Gl, WebGlTap>();

/** It overrides methods on one context, until that is lost. */
export class WebGlTap extends HostedTap implements Tap, DrawContext {
  readonly isWebGl = true;
  readonly createBackend: CreateBackend;
  readonly census: GlCensus;
  private readonly device: GlDevice;
  private readonly standIns: StandIns;
  private readonly draws: DrawTap;
  private readonly twins: Twins;

  /** The context must not be lost. */
  static of(gl: Gl): WebGlTap {
    const tap = taps.get(gl) ?? new WebGlTap(gl);
    taps.set(gl, tap);
    return tap;
  }

  private constructor(gl: Gl) {
    super();
    const state = new ContextState(gl);
    this.device = new GlDevice(state);
    // Before the stand-ins, which keep their own calls from it.
    this.census = new GlCensus(state);
    this.standIns = new StandIns(this.device, () => this.draws?.interrupt());
    this.draws = new DrawTap(state, this.standIns, this);
    this.twins = new Twins(state, this.device.isLost);
    followCoverage(state);
    this.createBackend = (host) => new WebGlBackend(this.device, host);
    const onLoss = (): void => {
      this.device.wasLost = true;
      state.uninstall();
      taps.delete(gl);
      this.lose();
    };
    gl.canvas.addEventListener('webglcontextlost', onLoss, { once: true, capture: true });
  }

  get generation(): number {
    return this.standIns.generation;
  }

  createStandIn(onMissing: () => void): GlStandIn {
    return new GlStandIn(this.standIns, onMissing);
  }

  lookAgain(): void {
    this.standIns.lookAgain();
  }

  createFeedback(streamer: TextureStreamer, onCompiled: () => void): GlReplay {
    return new GlReplay(
      this.device,
      this.twins,
      this.draws.vertexArrays,
      () => streamer.backend as WebGlBackend,
      onCompiled,
    );
  }

  submit(): void {
    this.draws.submit();
  }

  within<Result>(run: () => Result): Result {
    return this.isLost ? run() : this.draws.within(run);
  }
}
