import { readFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { type CameraPath, pathFromJson } from '../../../scenes/camera-path.ts';
import { parseJsonBytes } from '../../gltf/json-text.ts';
import { printable } from '../../inspect/text.ts';
import { MIB } from '../../model/bytes.ts';
import { messageOf } from '../../model/source.ts';
import { findChrome } from '../../node/chrome.ts';
import { openInputQuietly } from '../../node/open-input.ts';
import { type Command, positiveNumber, UsageError } from '../command.ts';
import { refuseToOverwrite, writeWhole } from '../output.ts';
import { buildReport, htmlReport, textReport } from './report.ts';
import { runPath } from './run-path.ts';

const HELP = `Usage: mipstream measure SCENE [options]

Runs a .gltf or .glb (a file or a URL) in headless Chrome along a camera path. Prints the budget needed for a
sharp picture, and each texture's finest sampled level and wasted bytes. The exit status is 1 if the path does
not fit in --budget, or if a texture fails to load.

The textures of extensions count. One whose sampling cannot be followed is counted whole, and listed. Sizes are
those of a device without texture-compression-unaligned, such as Firefox's.

Options:
  --path FILE      A camera path, as the demo records it (default: an orbit)
  --budget MIB     Fail unless the path fits in this
  --json           Print only JSON
  --html FILE      Also write a self-contained report with charts
  --size WxH       Of the picture (default: 1280x720)
  --anisotropy N   1 to 16 (default: 1)
  --tolerance N    Leave out levels whose absence causes less error, in steps of 1/255 (default: 0)
  --compress       Count images as block-compressed at run time
  --tiles          Count only the visible tiles of large textures
  --step SECONDS   Between views, besides the path's keys (default: 1)

It uses the Chrome, Chromium or Edge that is installed, or the one that CHROME_PATH names.`;

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      path: { type: 'string' },
      budget: { type: 'string' },
      json: { type: 'boolean' },
      html: { type: 'string' },
      size: { type: 'string', default: '1280x720' },
      anisotropy: { type: 'string', default: '1' },
      tolerance: { type: 'string', default: '0' },
      compress: { type: 'boolean', default: false },
      tiles: { type: 'boolean', default: false },
      step: { type: 'string', default: '1' },
    },
  });
  if (positionals.length !== 1) throw new UsageError('Give one scene.');
  const [scene] = positionals;
  const [width, height] = /^([1-9]\d{0,3})[x×]([1-9]\d{0,3})$/i.exec(values.size)?.slice(1).map(Number) ?? [];
  if (!width) throw new UsageError(`--size is "${values.size}", but must be like 1280x720.`);
  const anisotropy = positiveNumber('anisotropy', values.anisotropy);
  if (!Number.isInteger(anisotropy) || anisotropy > 16)
    throw new UsageError('--anisotropy must be a whole number from 1 to 16.');
  const budgetBytes = values.budget === undefined ? undefined : MIB * positiveNumber('budget', values.budget);
  const tolerance = values.tolerance.trim() === '' ? Number.NaN : Number(values.tolerance);
  if (!(tolerance >= 0 && tolerance <= 255)) throw new UsageError('--tolerance must be a number from 0 to 255.');
  const { compress, tiles } = values;
  const stepSeconds = positiveNumber('step', values.step);

  const isLocal = !/^(https?:\/\/|gallery(-small)?$)/.test(scene);
  const inputs = isLocal ? (await openInputQuietly(scene)).paths : [];
  const path = values.path === undefined ? undefined : await readPath(values.path);
  if (values.html) refuseToOverwrite([...inputs, ...(values.path ? [values.path] : [])], [values.html]);
  const chrome = findChrome();
  if (!chrome) {
    const where = process.env.CHROME_PATH ? `at ${process.env.CHROME_PATH}` : 'on this machine';
    throw new Error(
      `There is no Chrome ${where}. Install Chrome or Chromium (on Debian: apt-get install chromium), or set CHROME_PATH to one.`,
    );
  }

  const options = { chrome, scene, isLocal, path, stepSeconds, width, height, anisotropy, tolerance, compress, tiles };
  const report = buildReport(await runPath(options), options, budgetBytes);
  console.log(values.json ? JSON.stringify(report, null, 2) : textReport(report));
  if (values.html) writeWhole(values.html, htmlReport(report));
  const errors = report.textures.flatMap(({ error }) => error ?? []);
  for (const error of errors) console.error(printable(`mipstream measure: ${error}`));
  return Number(report.fits === false || errors.length > 0);
}

async function readPath(file: string): Promise<CameraPath> {
  try {
    return pathFromJson(parseJsonBytes(await readFile(file)));
  } catch (error) {
    throw new Error(
      `${file}: ${(error as { code?: string }).code === 'ENOENT' ? 'there is no such file' : messageOf(error)}`,
    );
  }
}

export const command: Command = { help: HELP, run };
