import { memoized } from '../../../model/weak.ts';
import type { GpuDrawState } from '../passes/draw-states.ts';
import { entriesOf } from '../resources/bind-groups.ts';
import type { CallBindings } from '../resources/call-bindings.ts';
import { isSamePlace } from '../wgsl/program.ts';
import type { Coverage } from './coverage.ts';
import type { Report, Reports } from './reports.ts';
import type { ReadyVariant } from './variants.ts';

/** What the draws of one state are replayed with: the app's groups, and the report's uniforms in one of them or in their own. */
export class FeedbackBindings implements CallBindings {
  readonly pipeline: GPURenderPipeline;
  readonly coverage: Coverage;
  readonly slotCount: number;
  readonly offsetSlots: number;
  /** For each slot that cannot take the app's group as it is. */
  private makers: (((original: GPUBindGroup | undefined) => GPUBindGroup) | undefined)[] = [];
  private changes = -1;

  constructor(
    private readonly device: GPUDevice,
    private readonly state: GpuDrawState,
    private readonly variant: ReadyVariant,
    private readonly reports: Reports,
    readonly report: Report,
  ) {
    const { pipeline, coverage, named, place } = variant;
    [this.pipeline, this.coverage] = [pipeline, coverage];
    this.offsetSlots = state.pipeline.groupCount ?? 0;
    this.slotCount = Math.max(this.offsetSlots, ...(named ?? [place]).map(({ group }) => group + 1));
  }

  /** Takes up the textures and the fades that the state has now. */
  refresh(): this {
    const { changes } = this.state.refresh();
    const { named, place } = this.variant;
    if (changes !== this.changes)
      this.makers = Array.from({ length: this.slotCount }, (_, slot) =>
        named || slot === place.group ? this.makerFor(slot) : undefined,
      );
    this.changes = changes;
    return this;
  }

  groupFor(slot: number, original: GPUBindGroup | undefined): GPUBindGroup | undefined {
    const make = this.makers[slot];
    return make ? make(original) : original && this.state.groupFor(slot, original);
  }

  private makerFor(slot: number): (original: GPUBindGroup | undefined) => GPUBindGroup {
    const { named, place } = this.variant;
    const isNamed = ({ binding }: GPUBindGroupEntry): boolean =>
      named?.some((each) => isSamePlace(each, { group: slot, binding })) ?? true;
    const create = (entries: GPUBindGroupEntry[]): GPUBindGroup => {
      const buffers = slot === place.group ? [this.reports.viewBuffer(), this.report.buffer()] : [];
      const own = buffers.map((buffer, at) => ({ binding: place.binding + at, resource: { buffer } }));
      const layout = this.pipeline.getBindGroupLayout(slot);
      return this.device.createBindGroup({ label: 'mipstream/feedback', layout, entries: [...entries, ...own] });
    };
    const variantOf = memoized((original: GPUBindGroup) =>
      create(entriesOf(original, this.state.replacementsIn(slot)).filter(isNamed)),
    );
    // A slot that the app's pipeline does not use may still hold the group of an earlier draw.
    const isSpare = slot === place.group && place.binding === 0;
    let alone: GPUBindGroup | undefined;
    return (original) => {
      if (original && !isSpare) return variantOf(original);
      alone ??= create([]);
      return alone;
    };
  }
}
