import { mix } from '../../../model/hash.ts';
import { memoized } from '../../../model/weak.ts';
import { Branch, type MaterialSource } from '../../views/branch.ts';
import type { DrawState, EngineMaterial, ShaderReads } from '../../views/draws.ts';
import type { Program } from '../resources/program.ts';
import type { GlStandIn, StandIns } from '../resources/stand-ins.ts';

/** What the tap knows of all the draws that have one program, one set of stand-ins, and one material. */
export class GlDrawState implements DrawState {
  /** Depends on the program and the stand-ins alone. */
  readonly hash: number;
  /** Random, and small enough for a sum of thousands to be exact. */
  readonly identity = Math.floor(Math.random() * 2 ** 38);
  readonly hasStandIns: boolean;

  /** @param standIns For each of the program's samplers. */
  constructor(
    private readonly all: StandIns,
    readonly program: Program,
    readonly standIns: readonly (GlStandIn | undefined)[],
    readonly material: EngineMaterial | undefined,
  ) {
    this.hash = standIns.reduce((hash, each) => mix(hash, each?.id ?? -1), mix(0, program.id));
    this.hasStandIns = standIns.some(Boolean);
  }

  generation(): number {
    return this.standIns.reduce((sum, each) => sum + (each?.generation ?? 0), this.all.looks);
  }

  shaderReads(): ShaderReads {
    const { program } = this;
    const reading = this.hasStandIns ? program.reading() : undefined;
    const reads = this.standIns.flatMap((standIn, at) => {
      const { name } = program.samplers[at];
      if (!standIn) return [];
      const sampling = reading?.reported.includes(name) ? standIn.sampling : undefined;
      return { name, map: standIn.map, sampling, isByTexel: reading?.byTexel.includes(name) };
    });
    const label = /SHADER_NAME +(\S+)/.exec(program.sources?.fragment ?? '')?.[1];
    return {
      label,
      code: [],
      isKnown: !this.hasStandIns || reading !== undefined,
      discards: reading?.discards ?? program.mayDiscard,
      reads,
    };
  }
}

/** Binds the real textures for a draw, and finds its state. */
export class DrawStates {
  private readonly rootOf = memoized((_program: Program) => new Branch<GlDrawState>());
  private readonly found: (GlStandIn | undefined)[] = [];

  constructor(
    private readonly standIns: StandIns,
    private readonly source: MaterialSource,
  ) {}

  prepare(program: Program): GlDrawState {
    const { found, standIns } = this;
    const { samplers } = program;
    const { material } = this.source;
    let branch = this.rootOf(program);
    for (let at = 0; at < samplers.length; at++) {
      const standIn = standIns.prepare(program.placeOf(samplers[at]), samplers[at].target);
      found[at] = standIn;
      if (!standIn) continue;
      standIn.keys[at] ??= {};
      branch = branch.to(standIn.keys[at]);
    }
    if (material) branch = branch.to(material);
    branch.state ??= new GlDrawState(
      standIns,
      program,
      found.slice(0, samplers.length),
      material && this.source.describe(material),
    );
    found.fill(undefined);
    return branch.state;
  }
}
