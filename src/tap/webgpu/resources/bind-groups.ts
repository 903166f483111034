import { mix } from '../../../model/hash.ts';
import { override } from '../../../model/override.ts';
import { WeakValueMap } from '../../../model/weak.ts';
import type { SamplerState } from '../../views/stand-in.ts';
import { isOwn } from './own.ts';
import type { Samplers } from './samplers.ts';
import type { StandIns, StandInView } from './stand-ins.ts';

// The records are on the bind group itself, where they are found faster than in a `WeakMap`.
const DESCRIPTOR = Symbol('mipstream');
/** Only a group with a stand-in or a sampler has this, so binding any other touches none of the tap's memory. */
export const TEXTURED = Symbol('mipstream');

export type TappedGroup = GPUBindGroup & {
  [DESCRIPTOR]?: GPUBindGroupDescriptor & { entries: GPUBindGroupEntry[] };
  [TEXTURED]?: TexturedGroup;
};
export type Replacements = ReadonlyMap<number, GPUBindingResource>;

/** The stand-ins and the samplers of a bind group. All the groups that have the same ones share it. */
export class GroupTextures {
  /** An object for each slot that it may be bound in, to find draw states by. */
  readonly slots: object[] = [];

  /** @param hash Depends on the contents alone. */
  constructor(
    readonly hash: number,
    readonly standIns: ReadonlyMap<number, StandInView>,
    readonly samplers: ReadonlyMap<number, SamplerState | undefined>,
  ) {}

  /** Rises when any of its stand-ins has another GPU texture. Each that shows nothing is first asked for. */
  version(): number {
    let sum = 0;
    for (const { standIn } of this.standIns.values()) sum += standIn.ask().version;
    return sum;
  }
}

/** One of the app's bind groups, with what is really bound in its place. */
class TexturedGroup {
  private stamp = -1;
  private version = 0;

  constructor(
    private readonly groups: BindGroups,
    private readonly original: TappedGroup,
    readonly textures: GroupTextures,
    private real: GPUBindGroup = original,
  ) {}

  /** With the textures that are resident now, and no fade. @param stamp That of the stand-ins. */
  current(stamp: number): GPUBindGroup {
    return stamp === this.stamp ? this.real : this.refresh(stamp);
  }

  private refresh(stamp: number): GPUBindGroup {
    const version = this.textures.version();
    if (version !== this.version) this.real = this.groups.variantOf(this.original, undefined);
    this.version = version;
    this.stamp = stamp;
    return this.real;
  }
}

/** Knows what each of a device's bind groups holds, unless it was made before the tap. */
export class BindGroups {
  private readonly textures = new WeakValueMap<string, GroupTextures>();

  constructor(
    private readonly standIns: StandIns,
    private readonly samplers: Samplers,
  ) {
    override(standIns.device, 'createBindGroup', (create) => (given) => {
      if (isOwn(given)) return create(given);
      // Engines use their descriptors again.
      const entries = Array.from(given.entries, ({ binding, resource }) => {
        const copy = resource && 'buffer' in resource ? copyOf(resource) : resource;
        return { binding, resource: standIns.ofTextures.get(copy)?.texture.createView() ?? copy };
      });
      const descriptor = { label: given.label, layout: given.layout, entries };
      const group: TappedGroup = create(descriptor);
      const textures = this.texturesIn(entries);
      group[DESCRIPTOR] = descriptor;
      if (textures) group[TEXTURED] = new TexturedGroup(this, group, textures);
      return group;
    });
  }

  /** What to bind in the place of one of the app's groups, with no fade. */
  currentOf(original: TappedGroup): GPUBindGroup {
    return original[TEXTURED]?.current(this.standIns.stamp) ?? original;
  }

  /** Another bind group like the app's, with the real textures, and some resources replaced. */
  variantOf(original: TappedGroup, replacements: Replacements | undefined): GPUBindGroup {
    const descriptor = original[DESCRIPTOR];
    if (!descriptor) return original;
    const label = `mipstream/for/${descriptor.label ?? ''}`;
    return this.standIns.device.createBindGroup({ ...descriptor, label, entries: entriesOf(original, replacements) });
  }

  private texturesIn(entries: readonly GPUBindGroupEntry[]): GroupTextures | undefined {
    const standIns = new Map<number, StandInView>();
    const samplers = new Map<number, SamplerState | undefined>();
    let key = '';
    for (const { binding, resource } of entries) {
      const view = this.standIns.ofViews.get(resource);
      if (view) {
        standIns.set(binding, view);
        key += `${binding}:${Object.values({ ...view, standIn: view.standIn.id })}/`;
      } else if (resource instanceof GPUSampler) {
        const known = this.samplers.known.get(resource);
        samplers.set(binding, known?.state);
        key += `${binding}:${known?.key}/`;
      }
    }
    if (key === '') return undefined;
    return this.textures.get(key) ?? this.textures.set(key, new GroupTextures(hashOf(key), standIns, samplers));
  }
}

/** With the real textures, and some resources replaced. */
export function entriesOf(original: TappedGroup, replacements: Replacements | undefined): GPUBindGroupEntry[] {
  return (original[DESCRIPTOR]?.entries ?? []).map(({ binding, resource }) => {
    const view = original[TEXTURED]?.textures.standIns.get(binding);
    return { binding, resource: replacements?.get(binding) ?? view?.standIn.realViewOf(view, 0) ?? resource };
  });
}

export function buffersIn(original: TappedGroup): GPUBuffer[] {
  return (original[DESCRIPTOR]?.entries ?? []).flatMap(({ resource }) => {
    if ('buffer' in resource) return resource.buffer;
    return resource instanceof GPUBuffer ? resource : [];
  });
}

function copyOf({ buffer, offset, size }: GPUBufferBinding): GPUBufferBinding {
  return { buffer, offset, size };
}

function hashOf(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}
