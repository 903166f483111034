import shader from '../../../shaders/tap.wgsl';
import { type Report, type Reports, samplingOf } from '../webgpu/feedback/reports.ts';
import type { Compilation, Twin, Twins } from '../webgpu/feedback/variants.ts';
import type { Draw, Read } from '../webgpu/passes/draws.ts';
import type { Subject } from '../webgpu/passes/subject.ts';
import type { Backing, BackingOwner, WholeReason } from '../webgpu/resources/stand-ins.ts';
import type { SlotMaterial, SlotMaterials } from './materials.ts';

/** What a draw does for one streamer's feedback. */
export interface Role {
  readonly roles: Roles;
  readonly draw: Draw;
  /** The draw's, when this was worked out. */
  readonly generation: number;
  readonly name: string;
  /** The texture at each tap, and its name in the shader. */
  readonly taps: readonly Backing[];
  readonly tapNames: readonly string[];
  /** Those that it reads in a way that needs every level, if there are any. */
  readonly whole: readonly Backing[] | undefined;
  readonly wholeReason: WholeReason;
  /** The taps that only feedback can speak for. */
  readonly unestimated: readonly Backing[];
  readonly isUnpredictable: boolean;
  readonly showsBackdrop: boolean;
  readonly discards: boolean;
  readonly report: Report;
  /** Undefined if it has no taps. */
  readonly material: SlotMaterial | undefined;
  /** The material's, when this was worked out. */
  readonly revision: number | undefined;
  /** The same for all draws of one pipeline that report the same. */
  readonly tag: number;
  /** The last that was asked for, with the `mode` that it is for. */
  twin: Twin | undefined;
  mode: number;
  /** The bind groups that it was last replayed with, and what they were made for and from. */
  groups: Draw['bound'];
  groupsFor: Compilation | undefined;
  groupsFrom: Draw['bound'] | undefined;
}

/** Works out what each draw samples, again whenever one of its stand-ins shows another texture. */
export class Roles {
  /** Rises with each that is worked out. */
  count = 0;
  private readonly roles = new WeakMap<Draw, Role>();

  constructor(
    private readonly owner: BackingOwner,
    private readonly materials: SlotMaterials,
    private readonly reports: Reports,
    private readonly twins: Twins,
  ) {}

  of(draw: Draw): Role {
    const last = draw.record as Role | undefined;
    let role = last?.roles === this ? last : this.roles.get(draw);
    if (role?.generation !== draw.generation || role.revision !== role.material?.revision) {
      role = this.derive(draw);
      this.roles.set(draw, role);
      this.count++;
    }
    draw.record = role;
    return role;
  }

  twinOf(role: Role, isReversed: boolean, isVeiled: boolean): Twin | undefined {
    const mode = Number(isReversed) + 2 * Number(isVeiled);
    if (role.mode !== mode) {
      role.twin = this.twins.of(role.draw.pipeline, role.tapNames, isReversed, isVeiled || role.showsBackdrop);
      role.mode = mode;
    }
    return role.twin;
  }

  private derive(draw: Draw): Role {
    const { pipeline } = draw;
    const program = pipeline.program();
    const isKnown = !(program instanceof Error);
    const backingOf = ({ standIn }: Read): Backing => standIn.backing as Backing;
    const reads = draw.reads.filter(({ standIn }) => standIn.backing?.owner === this.owner);
    const tapped = reads.filter(({ reading }) => reading?.choosesLevel && isKnown && !program.writesStorage);
    tapped.splice(shader.constants.MIPSTREAM_MAX_TAPS);
    const taps = tapped.map(backingOf);
    const samplings = tapped.map((read) => samplingOf(draw, read));
    const tapNames = tapped.map(({ reading }) => reading?.name ?? '');
    const slotOf: Subject['slotOf'] = (backing) => {
      const sampling = samplings[taps.indexOf(backing)];
      const role = backing.roleAs?.(tapNames.filter((_, at) => taps[at] === backing));
      return { ...sampling, ...role, lossless: sampling.lossless ?? role?.lossless };
    };
    const subject = draw.subject ?? unknownSubject(draw, slotOf);
    const material = taps.length > 0 ? this.materials.get(subject, taps) : undefined;
    const slots = samplings.map((sampling, at) => ({ ...sampling, slot: material?.backings.indexOf(taps[at]) ?? 0 }));
    const textures = draw.reads.map((read) => ({ name: read.reading?.name ?? '', backing: read.standIn.backing }));
    const code = [pipeline.recipe?.vertex, pipeline.recipe?.fragment].flatMap((stage) => stage?.source.code ?? []);
    subject.bound?.(textures, code);
    return {
      roles: this,
      draw,
      generation: draw.generation,
      name: subject.name,
      taps,
      tapNames,
      whole: reads.length > tapped.length ? reads.filter((read) => !tapped.includes(read)).map(backingOf) : undefined,
      wholeReason: isKnown ? 'lookup' : 'unknown',
      unestimated: taps.filter((backing) => !subject.isEstimated(backing)),
      isUnpredictable: subject.isUnpredictable,
      showsBackdrop: subject.showsBackdrop,
      discards: !isKnown || program.discards,
      material,
      revision: material?.revision,
      report: this.reports.of(material, slots),
      tag: Math.imul(pipeline.tag, 2 * (material?.streamed.id ?? -1) + 3),
      twin: undefined,
      mode: -1,
      groups: [],
      groupsFor: undefined,
      groupsFrom: undefined,
    };
  }
}

/** For a draw of which no engine has said anything. */
function unknownSubject({ pipeline }: Draw, slotOf: Subject['slotOf']): Subject {
  const name = pipeline.recipe?.label || 'with no label';
  return { name, isUnpredictable: true, showsBackdrop: false, surface: {}, slotOf, isEstimated: () => false };
}
