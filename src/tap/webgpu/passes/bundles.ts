import { override } from '../resources/override.ts';
import { type Call, CallEncoder } from './calls.ts';
import { DrawTap, type EncoderContext } from './draw-tap.ts';
import type { Draw } from './draws.ts';

/** One of the app's render bundles. A bundle keeps its bind groups, so another is recorded whenever one of them changes. */
export class Bundle {
  /** Those that read a stand-in, each with what it had bound when `real` was recorded. */
  private readonly streamed = new Map<Draw, Draw['bound']>();
  private stamp = -1;

  constructor(
    private readonly context: EncoderContext,
    private real: GPURenderBundle,
    private readonly descriptor: GPURenderBundleEncoderDescriptor,
    readonly calls: readonly Call[],
    /** That of the stand-ins when its recording began. */
    stamp: number,
  ) {
    const isCurrent = stamp === context.resources.standIns.stamp;
    for (const { draw } of calls) if (draw.hasStandIns) this.streamed.set(draw, isCurrent ? draw.bound : []);
  }

  current(): GPURenderBundle {
    const { device, standIns } = this.context.resources;
    if (this.stamp === standIns.stamp) return this.real;
    let isStale = false;
    for (const [draw, bound] of this.streamed) {
      draw.refresh();
      isStale ||= draw.bound !== bound;
    }
    if (isStale) {
      const encoder = device.createRenderBundleEncoder(this.descriptor);
      const replay = new CallEncoder(encoder);
      for (const call of this.calls) replay.encode(call, call.draw.pipeline.original, call.draw.bound);
      this.real = encoder.finish();
      for (const draw of this.streamed.keys()) this.streamed.set(draw, draw.bound);
    }
    this.stamp = standIns.stamp;
    return this.real;
  }
}

const OWN_LABEL = 'mipstream/bundle';

/** Returns the records of the bundles that the device makes from now on. */
export function tapBundles(context: EncoderContext): WeakMap<GPURenderBundle, Bundle> {
  const { device, standIns } = context.resources;
  const bundles = new WeakMap<GPURenderBundle, Bundle>();
  override(device, 'createRenderBundleEncoder', (create) => (given) => {
    const descriptor = { ...given, colorFormats: [...given.colorFormats] };
    const encoder = create(descriptor);
    if (given.label === OWN_LABEL) return encoder;
    const { stamp } = standIns;
    const calls: Call[] = [];
    new DrawTap(encoder, context, { add: (_draw, _pipeline, _count, call) => calls.push(call as Call) }, true);
    override(encoder, 'finish', (finish) => (options) => {
      const bundle = finish(options);
      bundles.set(bundle, new Bundle(context, bundle, { ...descriptor, label: OWN_LABEL }, calls, stamp));
      return bundle;
    });
    return encoder;
  });
  return bundles;
}
