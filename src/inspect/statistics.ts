import { MAX_LEVELS } from '../model/mips/chain.ts';
import { bytesIn } from '../model/source.ts';
import type { TextureRecord } from '../model/texture-record.ts';
import { STREAM_TYPES, type StreamType } from '../model/texture-record.ts';
import type { CameraMotion } from '../policy/demand/motion.ts';
import type { Loop } from '../policy/loop.ts';

/** All that a streamer holds, on the GPU and in main memory. A phone counts both against the tab. */
export interface MemoryStatistics {
  /** The sum of the others. */
  totalBytes: number;
  /** `poolBytes`. */
  gpuBytes: number;
  /** Textures that have been destroyed, and that the GPU has not finished with. They count against the budget. */
  retiringBytes: number;
  /** `cpuCacheBytes`, and the tails of files. */
  cacheBytes: number;
  /** Files that are held whole. */
  fileBytes: number;
  /** The estimated working memory of decodes under way, and the levels that wait for their upload. */
  decodeBytes: number;
  /** The shaders' tables, the feedback targets and the readbacks. */
  feedbackBytes: number;
}

/** Tiles count in the other figures too. */
interface TileStatistics {
  /** Those that are held in part. */
  textures: number;
  wanted: number;
  granted: number;
  resident: number;
  /** The tiles that the caches have room for, and what that takes. */
  slots: number;
  cacheBytes: number;
}

/** Bytes are GPU bytes, unless the name says otherwise. Counts of events are since the streamer was made. */
export interface Statistics {
  /** Main-thread time of the last `update`. At rest, of the last one that followed a call to `statistics`. */
  updateMs: number;
  memory: MemoryStatistics;
  /** The budget in force: less the reserve, and lower still after running out of memory. */
  workingBudgetBytes: number;
  /** `residentBytes`, `temporaryBytes` and `scratchBytes` together. */
  poolBytes: number;
  wantedBytes: number;
  /** The least `budgetBytes` that grants all of them: `wantedBytes`, room for the largest resize, and the reserve. */
  budgetNeededBytes: number;
  /** The least in which the views are sharp as they stand. It leaves out what `hybrid` loads for what is out of sight. */
  viewBudgetBytes: number;
  grantedBytes: number;
  residentBytes: number;
  /** Every level of every texture whose size is known. */
  fullBytes: number;
  /** The size of their files. */
  diskBytes: number;
  /** Needed, but not granted. */
  overBudgetBytes: number;
  /** The part of the working budget that is not granted. */
  underBudgetBytes: number;
  /** Resident in textures that have only one possible residency. */
  nonStreamingBytes: number;
  /** The second copies of resizes under way. */
  temporaryBytes: number;
  temporaryTextures: number;
  /** What the encoders of `compress` work in. It is freed at rest. */
  scratchBytes: number;
  /** Sampled, but left out of `wantedBytes` by `tolerance`. */
  leftOutBytes: number;
  /** In main memory. */
  cpuCacheBytes: number;
  /** Uploaded or generated in the last update, and in all. */
  streamedFrameBytes: number;
  streamedTotalBytes: number;

  textures: number;
  /** With a load or a resize under way. */
  texturesStreaming: number;
  /** Wanting a finer level than they have. */
  texturesWanting: number;
  /** With neither their tail nor an error yet. */
  texturesWithoutTail: number;
  /** With levels whose detail the GPU is still measuring. */
  texturesMeasuring: number;
  /** By finest resident level. */
  texturesAtLevel: number[];
  residentBytesByType: Record<StreamType, number>;
  residentBytesByGroup: Record<string, number>;

  /** Undefined until a texture has called for tiles. */
  tiles?: TileStatistics;

  /** The first four are the phases, in order, that requests are in now. */
  requests: {
    queued: number;
    loading: number;
    staged: number;
    uploading: number;
    completed: number;
    cancelled: number;
    failed: number;
  };
  /** From asking a source to having its answer: a running mean, in real time. */
  latencyMs: number;
  /** Level bytes that sources have delivered lately, per second of real time. */
  bytesPerSecond: number;
  reallocations: { grown: number; shrunk: number; failed: number };
  panics: number;
  instances: number;
  /** How old the newest feedback is, in the view where it is oldest. Undefined while feedback is off. */
  feedbackAgeFrames: number | undefined;
  readbackInFlight: boolean;
  /** What `hybrid` is loading ahead of. It lasts for 0.75 s after the camera stops. */
  cameraMotion: CameraMotion;
}

/** What the loop does not know. */
interface Measured extends Pick<Statistics, 'updateMs' | 'cpuCacheBytes' | 'scratchBytes'> {
  held: Omit<MemoryStatistics, 'totalBytes' | 'gpuBytes' | 'retiringBytes'>;
}

/** The wanted level, unless that is only loaded ahead. */
export function levelInView({ claim, wanted, coarsestAllowed }: TextureRecord): number {
  return claim === 'prefetch' ? coarsestAllowed : wanted;
}

export function gatherStatistics(loop: Loop, { held, ...measured }: Measured): Statistics {
  const { loader, resizer, views } = loop;
  const { capacity } = loop.budget;
  const { textures } = loop.registry;
  const sum = (value: (texture: TextureRecord) => number): number =>
    textures.reduce((total, texture) => total + value(texture), 0);
  const count = (test: (texture: TextureRecord) => unknown): number => sum((texture) => Number(Boolean(test(texture))));
  const residentWhere = (test: (texture: TextureRecord) => boolean): number =>
    sum((texture) => (test(texture) ? texture.ladder.bytes[texture.resident] : 0));
  const wantedBytes = sum(({ ladder, wantedWhole }) => ladder.bytes[wantedWhole]);
  const grantedBytes = sum(({ ladder, granted }) => ladder.bytes[granted]);
  const budgetFor = (levelOf: (texture: TextureRecord) => number): number =>
    sum((texture) => texture.ladder.bytes[levelOf(texture)]) +
    loop.budget.scratchBytes +
    loop.settings.reserveBytes +
    textures.reduce((most, each) => Math.max(most, each.ladder.overlapBytes(levelOf(each))), capacity.marginBytes);
  const schedules = views.list.flatMap(({ takesFeedback, schedule }) => (takesFeedback ? schedule : []));
  const { completed, cancelled, failed } = loader.counts;
  const stagedBytes = sum(({ staged }) =>
    (staged?.levels ?? []).reduce((bytes, data) => bytes + (bytesIn(data)?.byteLength ?? 0), 0),
  );
  const kinds = {
    gpuBytes: resizer.usedBytes + measured.scratchBytes,
    retiringBytes: loop.host.pool.retiringBytes,
    ...held,
  };
  kinds.decodeBytes += stagedBytes;

  return {
    ...measured,
    workingBudgetBytes: capacity.workingBytes,
    memory: { totalBytes: Object.values(kinds).reduce((total, bytes) => total + bytes), ...kinds },
    poolBytes: kinds.gpuBytes,
    leftOutBytes: sum(({ ladder, wanted, leftOut }) => ladder.bytes[wanted - leftOut] - ladder.bytes[wanted]),
    wantedBytes,
    budgetNeededBytes: budgetFor(({ wantedWhole }) => wantedWhole),
    viewBudgetBytes: budgetFor((texture) => Math.max(texture.wantedWhole, levelInView(texture))),
    grantedBytes,
    residentBytes: residentWhere(() => true),
    fullBytes: sum(({ ladder }) => ladder.bytes[ladder.finest]),
    diskBytes: sum(({ shape }) => shape?.fileBytes ?? 0),
    overBudgetBytes: sum(({ ladder, wantedWhole, granted, claim, blocked }) =>
      claim === 'needed' && !blocked ? ladder.bytes[wantedWhole] - ladder.bytes[granted] : 0,
    ),
    underBudgetBytes: Math.max(0, capacity.workingBytes - grantedBytes),
    nonStreamingBytes: residentWhere(
      ({ ladder, group }) => ladder.tail === ladder.finest || group.coarsestLevel <= group.finestLevel,
    ),
    temporaryBytes: sum(({ resize }) => resize?.allocation.bytes ?? 0),
    temporaryTextures: resizer.underWay.size,
    streamedFrameBytes: resizer.counts.frameBytes,
    streamedTotalBytes: resizer.counts.totalBytes,

    textures: textures.length,
    texturesStreaming: count(({ request, staged, resize }) => request || staged || resize),
    texturesWanting: count(({ wantedWhole, resident }) => wantedWhole < resident),
    texturesWithoutTail: count(({ lacksTail }) => lacksTail),
    texturesMeasuring: loop.unmeasured.length,
    texturesAtLevel: Array.from({ length: MAX_LEVELS }, (_, level) =>
      count(({ resident, allocation }) => allocation && resident === level),
    ),
    residentBytesByType: Object.fromEntries(
      STREAM_TYPES.map((type) => [type, residentWhere(({ streamType }) => streamType === type)]),
    ) as Record<StreamType, number>,
    residentBytesByGroup: Object.fromEntries(
      [...loop.controls.groups.keys()].map((name) => [name, residentWhere(({ settings }) => settings.group === name)]),
    ),

    requests: {
      queued: count(
        (texture) =>
          !texture.blocked &&
          !texture.request &&
          !texture.staged &&
          (texture.needsOpening || texture.granted < texture.resident),
      ),
      loading: loader.inFlight.size,
      staged: count(({ staged, resize }) => staged && !resize),
      uploading: count(({ staged, resize }) => staged && resize),
      completed,
      cancelled,
      failed,
    },
    latencyMs: loader.latencyMs,
    bytesPerSecond: loader.bytesPerSecond,
    reallocations: { grown: resizer.counts.grown, shrunk: resizer.counts.shrunk, failed: resizer.counts.failed },
    panics: resizer.counts.panics,
    instances: views.providers.reduce((total, provider) => total + (provider.count ?? 0), 0),
    feedbackAgeFrames: loop.usesFeedback ? Math.max(0, ...schedules.map(({ age }) => age)) : undefined,
    readbackInFlight: views.list.some(({ schedule }) => schedule.isWaiting),
    cameraMotion: views.motion,
  };
}
