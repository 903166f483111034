import type { DrawState } from '../../views/draws.ts';
import { BindGroups } from './bind-groups.ts';
import type { TiledBindings } from './call-bindings.ts';
import { GpuCensus } from './census.ts';
import { OpenEncoders } from './open-encoders.ts';
import { Pipelines } from './pipelines.ts';
import { Samplers } from './samplers.ts';
import { StandIns } from './stand-ins.ts';
import { Targets } from './targets.ts';

/** What the tap knows of the objects that a device has made. Each record is held weakly, and goes with its object. */
export class Resources {
  readonly openEncoders = new OpenEncoders();
  readonly standIns: StandIns;
  readonly samplers: Samplers;
  readonly groups: BindGroups;
  readonly pipelines: Pipelines;
  readonly targets: Targets;
  readonly census: GpuCensus;
  /** Set once the code for tiles has loaded. */
  tiledBindingsOf: ((state: DrawState) => TiledBindings | undefined) | undefined;

  constructor(readonly device: GPUDevice) {
    this.standIns = new StandIns(device);
    this.census = new GpuCensus(this.standIns);
    this.samplers = new Samplers(device);
    this.groups = new BindGroups(this.standIns, this.samplers);
    this.pipelines = new Pipelines(device);
    this.targets = new Targets(device);
  }
}
