import { type Blur, blurOf, type Diagnostics, misconfigurationsOf, notesOn } from '../inspect/diagnostics.ts';
import { describeMemory } from '../inspect/memory-text.ts';
import type { Statistics } from '../inspect/statistics.ts';
import { formatCsv, formatTable, printable } from '../inspect/text.ts';
import { formatBytes } from '../model/bytes.ts';
import { levelSize } from '../model/mips/chain.ts';
import type { TextureRecord } from '../model/texture-record.ts';
import type { TextureTiles } from '../model/tiles.ts';
import { isForced, wasDrawnLately } from '../policy/demand/overrides.ts';
import { estimatedError } from '../policy/demand/visible-error.ts';
import type { Loop } from '../policy/loop.ts';
import { usesOf } from '../policy/registry.ts';
import { loadPriority } from '../policy/residency/loader.ts';

type Row = (string | number)[];

/** The console lists this many findings of a kind; `diagnostics()` has them all. */
const LISTED_FINDINGS = 12;

const pairs = (values: Record<string, number>, format: (value: number) => string = String): string =>
  Object.entries(values)
    .map(([name, value]) => `${name} ${format(value)}`)
    .join(', ');
const formatLod = (lod: number): string => (Number.isFinite(lod) ? `LOD ${lod.toFixed(2)}` : 'no answer');
const sizeAt = ({ ladder: { chain, none } }: TextureRecord, level: number): string =>
  level < none ? `${levelSize(chain.width, level)}×${levelSize(chain.height, level)}` : 'nothing';

const tileCounts = ({ wanted, granted, resident }: Pick<TextureTiles, 'wanted' | 'granted' | 'resident'>): string =>
  pairs({ wanted, granted, resident });
const blurLine = ({ missingLevels, pixels, reason, suggestsTiles }: Blur): string =>
  `${missingLevels} levels short over ${pixels} pixels (${reason})${suggestsTiles ? '; on WebGPU with tiles: true, only what is in view would have to fit' : ''}`;
const bytesOf = ({ ladder, resident, tiles }: TextureRecord): number =>
  ladder.bytes[resident] + (tiles ? tiles.resident * tiles.tileBytes : 0);

/** Label and value, with the values lined up. */
function formatFields(rows: readonly Row[]): string {
  const width = Math.max(...rows.map(([label]) => String(label).length));
  return rows.map(([label, value]) => printable(`${String(label).padEnd(width)}  ${value}`)).join('\n');
}

export function summaryReport(stats: Statistics, withDetails: boolean): string {
  const summary = [
    ['Update', `${stats.updateMs.toFixed(2)} ms`],
    ['Pool', `${formatBytes(stats.poolBytes)} of ${formatBytes(stats.workingBudgetBytes)}`],
    ['Held in all', describeMemory(stats.memory)],
    ['Wanted', formatBytes(stats.wantedBytes)],
    ['View needs', formatBytes(stats.viewBudgetBytes)],
    ['Granted', formatBytes(stats.grantedBytes)],
    ['Resident', formatBytes(stats.residentBytes)],
    ['Full size', `${formatBytes(stats.fullBytes)} (on disk ${formatBytes(stats.diskBytes)})`],
    ['Over budget', formatBytes(stats.overBudgetBytes)],
    ['Under budget', formatBytes(stats.underBudgetBytes)],
    ['Textures', `${stats.textures} (streaming ${stats.texturesStreaming}, wanting ${stats.texturesWanting})`],
    ...(stats.tiles
      ? [
          [
            'Tiles',
            `${tileCounts(stats.tiles)}, of ${stats.tiles.textures} textures, in ${stats.tiles.slots} slots (${formatBytes(stats.tiles.cacheBytes)})`,
          ],
        ]
      : []),
    [
      'Streamed in',
      `${formatBytes(stats.streamedFrameBytes)} in this frame, ${formatBytes(stats.streamedTotalBytes)} in all`,
    ],
  ];
  const details = [
    [
      'Textures by level',
      stats.texturesAtLevel.flatMap((count, level) => (count > 0 ? `${level}: ${count}` : [])).join(', '),
    ],
    ['By stream type', pairs(stats.residentBytesByType, formatBytes)],
    ['By group', pairs(stats.residentBytesByGroup, formatBytes)],
    ['Left out', `${formatBytes(stats.leftOutBytes)} within the tolerance`],
    ['Non-streaming', formatBytes(stats.nonStreamingBytes)],
    ['Temporary', `${formatBytes(stats.temporaryBytes)} in ${stats.temporaryTextures} textures`],
    ['CPU cache', formatBytes(stats.cpuCacheBytes)],
    ['Requests', pairs(stats.requests)],
    ['Latency', `${stats.latencyMs.toFixed(0)} ms`],
    ['Bandwidth', `${formatBytes(stats.bytesPerSecond)}/s`],
    ['Reallocations', pairs(stats.reallocations)],
    ['Panics', stats.panics],
    ['Instances', stats.instances],
    ['Feedback age', stats.feedbackAgeFrames === undefined ? 'off' : `${stats.feedbackAgeFrames} frames`],
  ];
  return formatFields(withDetails ? [...summary, ...details] : summary);
}

export function diagnosticsReport({ blurred, stalled, misconfigured, notes }: Diagnostics): string {
  const section = (title: string, lines: string[]): string => {
    const rest = lines.length > LISTED_FINDINGS ? [`and ${lines.length - LISTED_FINDINGS} more`] : [];
    return [
      `${title}: ${lines.length}`,
      ...[...lines.slice(0, LISTED_FINDINGS), ...rest].map((line) => `  ${printable(line)}`),
    ].join('\n');
  };
  const byKind = (title: string, items: Diagnostics['notes']): string[] =>
    [...new Set(items.map(({ kind }) => kind))].map((kind) =>
      section(
        `${title}, ${kind}`,
        items.flatMap((item) => (item.kind === kind ? `${item.name}: ${item.message}` : [])),
      ),
    );
  const blurLines = (isTolerated: boolean): string[] =>
    blurred.flatMap((blur) => ((blur.reason === 'tolerance') === isTolerated ? `${blur.name}: ${blurLine(blur)}` : []));
  return [
    section('Blurred', blurLines(false)),
    ...(blurLines(true).length > 0 ? [section('Left out by the tolerance', blurLines(true))] : []),
    ...(stalled.length > 0
      ? [
          section(
            'Stalled',
            stalled.map(({ name, waitsFor }) => `${name}: waits for ${waitsFor}`),
          ),
        ]
      : []),
    ...byKind('Misconfigured', misconfigured),
    ...byKind('Note', notes),
  ].join('\n');
}

export function streamingTexturesCsv(textures: readonly TextureRecord[], now: number): string {
  const header =
    'name,group,streamType,width,height,format,wantedLevel,grantedLevel,residentLevel,shownLevel,bytes,priority,secondsUnseen,error';
  const rows = textures.map((texture): Row => {
    const { name, settings, streamType, ladder, shape, wanted, granted, resident, shown } = texture;
    const unseen = texture.isSeen ? 0 : now - texture.noticedAt;
    const levels = [wanted, granted, resident, Number(shown.toFixed(2))];
    const state = [
      bytesOf(texture),
      Number(loadPriority(texture).toPrecision(3)),
      Number.isFinite(unseen) ? Number(unseen.toFixed(1)) : '',
    ];
    return [
      name,
      settings.group,
      streamType,
      ladder.chain.width,
      ladder.chain.height,
      shape?.format ?? '',
      ...levels,
      ...state,
      texture.error ?? '',
    ];
  });
  return formatCsv([header.split(','), ...rows]);
}

export function texturesReport(textures: readonly TextureRecord[]): string {
  const rows = textures
    .toSorted((a, b) => bytesOf(b) - bytesOf(a))
    .map((texture) => [
      texture.name,
      texture.shape?.format ?? '-',
      sizeAt(texture, 0),
      sizeAt(texture, texture.resident) + (texture.tiles ? ` and ${texture.tiles.resident} tiles` : ''),
      formatBytes(bytesOf(texture)),
    ]);
  const total = formatBytes(textures.reduce((sum, texture) => sum + bytesOf(texture), 0));
  return formatTable([
    ['Texture', 'Format', 'Full size', 'Resident', 'Bytes'],
    ...rows,
    [`${textures.length} in all`, '', '', '', total],
  ]);
}

export function groupsReport({ controls, registry }: Loop, stats: Statistics): string {
  const rows = [...controls.groups].map(([name, { lodBias, finestLevel, coarsestLevel, boost, priority, forced }]) => {
    const count = registry.textures.filter(({ settings }) => settings.group === name).length;
    return [
      name,
      count,
      formatBytes(stats.residentBytesByGroup[name]),
      lodBias,
      finestLevel,
      coarsestLevel,
      boost,
      priority,
      forced ? 'yes' : 'no',
    ];
  });
  return formatTable([
    ['Group', 'Textures', 'Resident', 'LOD bias', 'Finest', 'Coarsest', 'Boost', 'Priority', 'Forced'],
    ...rows,
  ]);
}

export function levelsLine(texture: TextureRecord): string {
  const { wanted, granted, resident, shown, streamType, error } = texture;
  return `wanted ${wanted}, granted ${granted}, resident ${resident}, shown ${shown.toFixed(2)} (${error ?? streamType})`;
}

/** In steps of 1/255, for each level finer than the tail. */
function detailLine({ detail, ladder, visibility }: TextureRecord): string {
  if (!detail) return 'not given by its source';
  const levels = Array.from({ length: ladder.tail }, (_, level) =>
    level < detail.knownFrom
      ? `${level}: not measured`
      : `${level}: ${detail.mean[level].toFixed(1)}, worst ${detail.worst[level].toFixed(1)}`,
  );
  return [...levels, `shows ${visibility.toPrecision(2)} times as much as a colour`].join('; ');
}

function toleranceLine(texture: TextureRecord, tolerance: number): string {
  const { wanted, leftOut } = texture;
  if (leftOut === 0) return tolerance > 0 ? `${tolerance} leaves out nothing` : 'off';
  const levels = leftOut === 1 ? `level ${wanted - 1}` : `levels ${wanted - leftOut} to ${wanted - 1}`;
  return `${tolerance} leaves out ${levels}, for an estimated error of ${estimatedError(texture, wanted).toFixed(2)}`;
}

/** Everything that has a say in one texture's levels. */
export function investigation(texture: TextureRecord, loop: Loop): string {
  const { views, now } = loop;
  const { id, ladder, settings, lodBias } = texture;
  const uses = [...texture.materials].flatMap((material) =>
    usesOf(material).flatMap((use) =>
      use.texture === texture
        ? [
            {
              material,
              use,
              lods: [0, 1].map((kind) => views.finest(({ estimator }) => estimator.lodsOf(use)[kind]) + lodBias),
            },
          ]
        : [],
    ),
  );
  const users = uses.map(({ material, use, lods }): Row => {
    const instances = views.providers.reduce((sum, provider) => sum + (provider.countUsing?.(material.id) ?? 0), 0);
    const silent = material.reportsFeedback ? '' : ', reports no feedback';
    return [
      '  User',
      `${material.name}, slot ${use.slot}: ${instances} instances, estimate ${formatLod(Math.min(...lods))}${silent}`,
    ];
  });
  const estimateOf = (channel: number): string => formatLod(Math.min(...uses.map(({ lods }) => lods[channel])));
  const seen = views.finest(({ sightings }) => sightings.lod(id));
  const pixels = views.list.reduce((sum, { sightings }) => sum + sightings.totalPixels[id], 0);
  const feedback = Number.isFinite(seen) ? `${formatLod(seen)} over ${Math.round(pixels)} pixels` : 'not seen';
  const forcedFor =
    Number.isFinite(texture.forcedUntil) && now < texture.forcedUntil
      ? ` for ${(texture.forcedUntil - now).toFixed(1)} s more`
      : '';
  const blur = blurOf(texture, loop);

  const fields = formatFields([
    [
      '  Size',
      `${sizeAt(texture, 0)} ${texture.shape?.format ?? ''}, ${ladder.none} levels; resident ${sizeAt(texture, texture.resident)}, ${formatBytes(ladder.bytes[texture.resident])}`,
    ],
    ['  Levels', levelsLine(texture)],
    ...(texture.tiles
      ? [['  Tiles', `${tileCounts(texture.tiles)}, above the whole level ${texture.tiles.wholeLevel}`]]
      : []),
    ['  Decided by', `${texture.streamType}${texture.claim === 'needed' ? '' : ` (${texture.claim})`}`],
    ['  Feedback', loop.usesFeedback ? feedback : 'off'],
    ['  Static', estimateOf(0)],
    ['  Dynamic', estimateOf(1)],
    ['  Other views, boosts', formatLod(views.finest(({ estimator }) => estimator.unreported.values[id]) + lodBias)],
    ['  Forced', isForced(texture, now) ? `level 0${forcedFor}` : 'no'],
    [
      '  LastRenderTime',
      wasDrawnLately(texture, now) ? `level 0, drawn ${(now - texture.drawnAt).toFixed(1)} s ago` : 'no',
    ],
    ['  Orphaned', texture.streamType === 'orphaned' ? `level ${texture.orphanLevel}` : 'no'],
    [
      '  Group',
      `${settings.group}: levels ${texture.finestAllowed} to ${texture.coarsestAllowed}, bias ${lodBias}, boost ${2 ** texture.boostLevels}`,
    ],
    ['  Detail', detailLine(texture)],
    ['  Tolerance', toleranceLine(texture, loop.settings.tolerance)],
    ['  Priority', `${loadPriority(texture).toPrecision(3)}, in the tier ${texture.tier}`],
    ['  Blurred', blur ? blurLine(blur) : 'no'],
    ...(users.length > 0 ? users : [['  User', 'none']]),
    ...[...misconfigurationsOf(texture, now), ...notesOn(texture)].map(({ message }) => ['  Note', message]),
  ]);
  return `${printable(texture.name)}\n${fields}`;
}
