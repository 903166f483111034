import { override } from '../../../model/override.ts';
import type { Resources } from '../resources/resources.ts';
import { CallEncoder, type DrawCall } from './calls.ts';
import { DrawSet } from './draw-list.ts';
import type { GpuDrawState } from './draw-states.ts';
import { DrawTap, type EncoderContext } from './draw-tap.ts';

const OWN_LABEL = 'mipstream/bundle';
export const BUNDLE = Symbol('mipstream');

/** One that was recorded before the tap has no record. It has no stand-in either, and hides nothing. */
export type TappedBundle = GPURenderBundle & { [BUNDLE]?: Bundle };

/** One of the app's render bundles. A bundle keeps its bind groups, so another is recorded whenever one of them changes. */
class Bundle {
  private readonly streamed: GpuDrawState[];
  private stamp = -1;
  private changes = -1;

  constructor(
    private readonly resources: Resources,
    private real: GPURenderBundle,
    private readonly descriptor: GPURenderBundleEncoderDescriptor,
    readonly draws: DrawSet,
    readonly calls: readonly DrawCall[],
  ) {
    this.streamed = draws.states().filter(({ hasStandIns }) => hasStandIns);
  }

  current(): GPURenderBundle {
    const { device, standIns } = this.resources;
    if (this.stamp === standIns.stamp || !this.draws.hasStandIns) return this.real;
    const changes = this.streamed.reduce((sum, state) => sum + state.refresh().changes, 0);
    if (changes !== this.changes) {
      const encoder = device.createRenderBundleEncoder(this.descriptor);
      const replay = new CallEncoder(encoder);
      for (const call of this.calls) {
        const { state, groups } = call;
        replay.encode(
          call,
          state.tiled ?? {
            pipeline: state.pipeline.original,
            slotCount: groups.length,
            offsetSlots: groups.length,
            groupFor: (slot, original) => original && state.groupFor(slot, original),
          },
        );
      }
      this.real = encoder.finish();
    }
    this.changes = changes;
    this.stamp = standIns.stamp;
    return this.real;
  }
}

/** Gives each bundle that the device makes from now on its record. */
export function tapBundles(context: EncoderContext): void {
  const { resources } = context;
  override(resources.device, 'createRenderBundleEncoder', (create) => (given) => {
    const descriptor = { ...given, colorFormats: [...given.colorFormats] };
    const encoder = create(descriptor);
    if (given.label === OWN_LABEL) return encoder;
    const draws = new DrawSet();
    const calls: DrawCall[] = [];
    new DrawTap(encoder, context, { draws: () => draws, keyOf: () => 0, note: (call) => calls.push(call) }, 'bundle');
    override(encoder, 'finish', (finish) => (options) => {
      const bundle: TappedBundle = finish(options);
      bundle[BUNDLE] = new Bundle(resources, bundle, { ...descriptor, label: OWN_LABEL }, draws, calls);
      return bundle;
    });
    return encoder;
  });
}
