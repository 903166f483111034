import { describeMemory } from '../../inspect/memory-text.ts';
import type { MemoryStatistics } from '../../inspect/statistics.ts';
import { escapeMarkup, lineChart } from '../../inspect/svg-chart.ts';
import { formatTable, printable } from '../../inspect/text.ts';
import { formatBytes, MIB } from '../../model/bytes.ts';
import type { Run, RunOptions } from './run-path.ts';

export interface Report {
  format: 'mipstream-measure';
  version: 1;
  scene: string;
  adapter: string;
  width: number;
  height: number;
  anisotropy: number;
  /** Both are missing in the reports of version 0.1, which had neither. */
  tolerance?: number;
  compress?: boolean;
  /** Missing in the reports of version 0.2. */
  tiles?: boolean;
  /** The least budget with which every sample is sharp, room for resizes included. */
  budgetNeededBytes: number;
  fullBytes: number;
  wastedBytes: number;
  /** All that the run held, on the GPU and in main memory, at the view where that was most. Older reports lack it. */
  memory?: MemoryStatistics;
  /** Of the scene's files, geometry included, along the whole path. Older reports lack it. */
  downloadedBytes?: number;
  /** With `--budget`. */
  budgetBytes?: number;
  fits?: boolean;
  samples: { time: number; budgetNeededBytes: number }[];
  /** Most wasteful first. `finestSampledLevel` is null for a texture that was never seen. */
  textures: {
    name: string;
    width: number;
    height: number;
    finestSampledLevel: number | null;
    fullBytes: number;
    wastedBytes: number;
    error?: string;
    /** Why its sampling could not be followed, so that every level of it is counted as needed. */
    countedWhole?: string;
    /** With `--tiles`: the most that any view wants of it. */
    mostTiles?: number;
  }[];
  /** What the run left out, in sentences. */
  ignored: string[];
}

export function buildReport(
  { adapter, samples, downloadedBytes }: Run,
  { scene, width, height, anisotropy, tolerance, compress, tiles }: RunOptions,
  budgetBytes: number | undefined,
): Report {
  const textures = samples[0].textures.map(({ name, width, height, fullBytes, countedWhole }, index) => {
    const history = samples.map((sample) => sample.textures[index]);
    const levels = history.flatMap(({ sampledLevel }) => sampledLevel ?? []);
    const wastedBytes = Math.max(0, fullBytes - Math.max(...history.map(({ wantedBytes }) => wantedBytes)));
    const error = history.find((texture) => texture.error)?.error;
    return {
      name,
      width,
      height,
      finestSampledLevel: levels.length > 0 ? Math.min(...levels) : null,
      fullBytes,
      wastedBytes,
      error,
      countedWhole,
      mostTiles: Math.max(...history.map((texture) => texture.tiles ?? 0)) || undefined,
    };
  });
  const total = (field: 'fullBytes' | 'wastedBytes'): number =>
    textures.reduce((sum, texture) => sum + texture[field], 0);
  const budgetNeededBytes = Math.max(...samples.map((sample) => sample.budgetNeededBytes));
  return {
    format: 'mipstream-measure',
    version: 1,
    scene,
    adapter,
    width,
    height,
    anisotropy,
    tolerance,
    compress,
    tiles,
    budgetNeededBytes,
    fullBytes: total('fullBytes'),
    wastedBytes: total('wastedBytes'),
    memory: samples
      .map(({ memory }) => memory)
      .reduce((most, each) => (each.totalBytes > most.totalBytes ? each : most)),
    downloadedBytes,
    ...(budgetBytes !== undefined && { budgetBytes, fits: budgetNeededBytes <= budgetBytes }),
    samples: samples.map(({ time, budgetNeededBytes }) => ({ time, budgetNeededBytes })),
    textures: textures.sort((a, b) => b.wastedBytes - a.wastedBytes),
    ignored: samples[0].ignored,
  };
}

/** What the figures rest on, besides feedback. */
function caveatsOf({ textures, ignored }: Report): string[] {
  const whole = textures.flatMap(({ name, countedWhole }) =>
    countedWhole ? `${name} is counted whole: ${countedWhole}.` : [],
  );
  return [...ignored, ...whole];
}

function summaryOf(report: Report): string[] {
  const { scene, width, height, anisotropy, adapter, samples, budgetNeededBytes, budgetBytes, fits } = report;
  // Rounded up, so that the printed figure is itself enough.
  const needed = (Math.ceil((10 * budgetNeededBytes) / MIB) / 10).toFixed(1);
  const worst = samples.find((sample) => sample.budgetNeededBytes === budgetNeededBytes);
  const savings = `${report.tolerance ? `, tolerance ${report.tolerance}` : ''}${report.compress ? ', compressed' : ''}${report.tiles ? ', in tiles' : ''}`;
  return [
    `${scene}: ${samples.length} views at ${width}×${height}, anisotropy ${anisotropy}${savings}, on ${adapter} without texture-compression-unaligned`,
    `Budget needed for a sharp picture: ${needed} MiB (at ${worst?.time.toFixed(1)} s)`,
    `Every level: ${formatBytes(report.fullBytes)}, of which this path never samples ${formatBytes(report.wastedBytes)}`,
    ...(report.downloadedBytes
      ? [`Downloaded along this path: ${formatBytes(report.downloadedBytes)}, geometry included`]
      : []),
    ...(report.memory ? [`The most that this run held: ${describeMemory(report.memory)}`] : []),
    ...(budgetBytes === undefined
      ? []
      : [`The path ${fits ? 'fits' : 'does not fit'} in ${formatBytes(budgetBytes)}.`]),
  ];
}

function tableOf({ textures }: Report): (string | number)[][] {
  const rows = textures.map((texture) => {
    const { name, width, height, finestSampledLevel: level, fullBytes, wastedBytes, error, countedWhole } = texture;
    const unseen = countedWhole ? 'unknown' : 'never seen';
    const enough = level === null ? unseen : `${Math.max(1, width >> level)}×${Math.max(1, height >> level)}`;
    return [
      name,
      `${width}×${height}`,
      level ?? '-',
      error ? 'failed' : texture.mostTiles ? `${texture.mostTiles} tiles of ${enough}` : enough,
      formatBytes(fullBytes),
      formatBytes(wastedBytes),
    ];
  });
  return [['Texture', 'Size', 'Finest sampled level', 'Enough', 'Bytes', 'Wasted'], ...rows];
}

export function textReport(report: Report): string {
  const paragraphs = [caveatsOf(report), summaryOf(report)].filter((lines) => lines.length > 0);
  return [formatTable(tableOf(report)), ...paragraphs.map((lines) => lines.map(printable).join('\n'))].join('\n\n');
}

export function htmlReport(report: Report): string {
  const { samples, textures, budgetBytes } = report;
  const along = (name: string, bytesAt: (index: number) => number) => ({
    name,
    points: samples.map(({ time }, index) => [time, bytesAt(index) / MIB] as const),
  });
  const series = [
    along('budget needed', (index) => samples[index].budgetNeededBytes),
    ...(budgetBytes ? [along('budget', () => budgetBytes)] : []),
  ];
  const largest = Math.max(1, ...textures.map(({ fullBytes }) => fullBytes));
  const barOf = ({ fullBytes, wastedBytes }: Report['textures'][number]): string =>
    [fullBytes - wastedBytes, wastedBytes]
      .map(
        (bytes, part) =>
          `<i class="${part ? 'wasted' : ''}" style="width:${((100 * bytes) / largest).toFixed(1)}%"></i>`,
      )
      .join('');
  const [header, ...rows] = tableOf(report);
  const cells = (row: (string | number)[], tag: string): string =>
    row.map((cell) => `<${tag}>${escapeMarkup(cell)}</${tag}>`).join('');

  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><title>mipstream: ${escapeMarkup(report.scene)}</title>
<style>
body { max-width: 960px; margin: 2em auto; padding: 0 1em; font: 14px/1.5 system-ui, sans-serif; color: #222 }
table { width: 100%; border-collapse: collapse } td, th { padding: 2px 8px; border-bottom: 1px solid #eee; text-align: right; white-space: nowrap }
:is(td, th):is(:first-child, :last-child) { text-align: left; white-space: normal; overflow-wrap: anywhere } td:last-child { width: 22% }
i { float: left; height: 10px; background: #1f77b4 } .wasted { background: #f0a35e }
</style>
<h1>Texture memory</h1>
${[...summaryOf(report), ...caveatsOf(report)].map((line) => `<p>${escapeMarkup(line)}</p>`).join('\n')}
${lineChart({ title: 'Along the path', xLabel: 'seconds', yLabel: 'MiB', series })}
<table><tr>${cells([...header, 'Used, and wasted'], 'th')}</tr>
${rows.map((row, index) => `<tr>${cells(row, 'td')}<td>${barOf(textures[index])}</td></tr>`).join('\n')}
</table></html>
`;
}
