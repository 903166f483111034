import { isOwn, override } from './override.ts';
import { StandInSet } from './stand-in-set.ts';
import type { StandIns, StandInView } from './stand-ins.ts';

/** On the bind group itself, which is found faster than in a `WeakMap`. */
const RECORD = Symbol('mipstream');
type Recorded = GPUBindGroup & { [RECORD]?: Group };

let groupCount = 0;

/** A number that is as good as random, and small enough for a sum of five to be a fast key. */
export function tagOf(count: number): number {
  const bits = Math.imul(count ^ (count >>> 7), 0x9e3779b1);
  return Math.imul(bits ^ (bits >>> 15), 0x2c1b3c6d) >>> 5;
}

/** One of the app's bind groups. */
export class Group {
  readonly id = ++groupCount;
  readonly tag = tagOf(this.id);
  /** For the layer above, which keeps here the draws of which this is the newest group. */
  draws: unknown;
  private real: GPUBindGroup;
  private realVersion = -1;
  readonly set: StandInSet | undefined;

  /** @param descriptor Undefined if it was made before the tap. */
  constructor(
    private readonly all: StandIns,
    original: GPUBindGroup,
    readonly descriptor: { label?: string; layout: GPUBindGroupLayout; entries: GPUBindGroupEntry[] } | undefined,
    readonly standIns: readonly { binding: number; view: StandInView }[],
  ) {
    this.real = original;
    this.set = StandInSet.of(
      all,
      standIns.map(({ view }) => view.standIn),
    );
  }

  /** With the textures that are resident now, and no fade. */
  current(): GPUBindGroup {
    if (!this.set) return this.real;
    const { version } = this.set.update();
    if (version !== this.realVersion) {
      this.real = this.variant(undefined);
      this.realVersion = version;
    }
    return this.real;
  }

  /** Another bind group like it, with some resources replaced. */
  variant(replacements: ReadonlyMap<number, GPUBindingResource> | undefined): GPUBindGroup {
    if (!this.descriptor) return this.real;
    const { label = '', layout } = this.descriptor;
    return this.all.device.createBindGroup({
      label: `mipstream/for/${label}`,
      layout,
      entries: this.entries(replacements),
    });
  }

  entries(replacements: ReadonlyMap<number, GPUBindingResource> | undefined): GPUBindGroupEntry[] {
    return (this.descriptor?.entries ?? []).map(({ binding, resource }) => {
      const view = this.standIns.find((each) => each.binding === binding)?.view;
      return { binding, resource: replacements?.get(binding) ?? view?.standIn.realViewOf(view, 0) ?? resource };
    });
  }

  resourceAt(binding: number): GPUBindingResource | undefined {
    return this.descriptor?.entries.find((entry) => entry.binding === binding)?.resource;
  }

  buffers(): GPUBuffer[] {
    return (this.descriptor?.entries ?? []).flatMap(({ resource }) => {
      if ('buffer' in resource) return resource.buffer;
      return resource instanceof GPUBuffer ? resource : [];
    });
  }
}

/** Knows what each of a device's bind groups holds. */
export class BindGroups {
  constructor(private readonly standIns: StandIns) {
    const { device } = standIns;
    override(device, 'createBindGroup', (create) => (given) => {
      if (isOwn(given)) return create(given);
      // Engines use their descriptors again.
      const entries = Array.from(given.entries, ({ binding, resource }) => {
        const copy = resource && 'buffer' in resource ? copyOf(resource) : resource;
        return { binding, resource: standIns.ofTextures.get(copy)?.gpuTexture.createView() ?? copy };
      });
      const descriptor = { label: given.label, layout: given.layout, entries };
      const group = create(descriptor);
      const views = entries.flatMap(({ binding, resource }) => {
        const view = standIns.ofViews.get(resource);
        return view ? { binding, view } : [];
      });
      (group as Recorded)[RECORD] = new Group(standIns, group, descriptor, views);
      return group;
    });
  }

  of(original: Recorded): Group {
    original[RECORD] ??= new Group(this.standIns, original, undefined, []);
    return original[RECORD];
  }
}

function copyOf({ buffer, offset, size }: GPUBufferBinding): GPUBufferBinding {
  return { buffer, offset, size };
}
