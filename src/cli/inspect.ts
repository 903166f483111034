import { parseArgs } from 'node:util';
import { type ByteFile, type ImageLevelFiles, openFile, type TextureShape } from 'mipstream';
import sharp from 'sharp';
import { findImageUses } from '../gltf/texture-uses.ts';
import { shapeProblems } from '../inspect/shape-problems.ts';
import { formatTable, printable } from '../inspect/text.ts';
import { formatBytes } from '../model/bytes.ts';
import { fullLevelCount, levelSize } from '../model/mips/chain.ts';
import { blockOf } from '../model/mips/formats.ts';
import { Ladder } from '../model/mips/ladder.ts';
import { messageOf } from '../model/source.ts';
import { openInput } from '../node/open-input.ts';
import { readTiles } from '../node/tile-files.ts';
import { fileKind } from '../sources/files/file-kind.ts';
import { DAMAGED, readImageHeader } from '../sources/image/image-header.ts';
import { Ktx2Reader } from '../sources/ktx2/ktx2-reader.ts';
import { planFor } from '../sources/ktx2/plan.ts';
import { checkImageTiles } from '../sources/pyramids/baked-format.ts';
import { type Command, UsageError } from './command.ts';

const HELP = `Usage: mipstream inspect FILE [--json]

Lists the textures of a .gltf or .glb, or the levels of one KTX2, PNG, JPEG, WebP or AVIF file, and whatever will
stop one from streaming. GPU sizes are for a device with BC, ASTC and ETC2, a limit of 16384 on a side, and
no texture-compression-unaligned. The exit status is 1 if a texture cannot be opened at all.

Options:
  --json   Print the report as JSON`;

const DEVICE = { has: (feature: string) => !feature.endsWith('unaligned'), maxSize: 16384 };

interface Entry {
  name: string;
  usage?: string;
  encoding?: string;
  width?: number;
  height?: number;
  layers?: number;
  fileBytes?: number;
  gpuBytes?: number;
  tailBytes?: number;
  /** Those in the file, finest first. */
  levels?: { width: number; height: number; fileBytes: number }[];
  warnings: string[];
  error?: string;
}

/** The levels or tiles of an image, and where that image is. */
type SceneLevels = ImageLevelFiles & { scenePath: string; uri: string | undefined };

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, allowPositionals: true, options: { json: { type: 'boolean' } } });
  if (positionals.length !== 1) throw new UsageError('Give one file.');
  const [path] = positionals;
  const { file, asset } = await openInput(path);
  const textures: Entry[] = [];
  if (!asset) textures.push(await inspectTexture(path, file));
  else {
    for (const { image, usage } of findImageUses(asset.json)) {
      const place = { scenePath: path, uri: asset.imageUri(image) };
      const levels = asset.levelsOf(image);
      textures.push(
        await inspectTexture(asset.imageLabel(image), asset.image(image), usage, levels && { ...levels, ...place }),
      );
    }
  }
  console.log(values.json ? JSON.stringify({ version: 1, textures }, null, 2) : formatReport(textures, !asset));
  return Number(textures.some((texture) => texture.error));
}

async function inspectTexture(name: string, source: ByteFile, usage?: string, levels?: SceneLevels): Promise<Entry> {
  const entry: Entry = { name, usage, warnings: [] };
  try {
    const file = openFile(await source.whole());
    const head = await file.read(0, 64);
    entry.fileBytes = file.size;
    const ownShape = await (fileKind(head) === 'ktx2'
      ? describeKtx2(entry, new Ktx2Reader(file, head))
      : describeImage(entry, file));
    const hasTiles = levels?.tiles !== undefined;
    if (levels && !hasTiles) await describeLevels(entry, levels);
    const shape = hasTiles ? await describeTiles(entry, levels) : ownShape;
    const { width, height, format, layers = 1, levelCount = fullLevelCount(width, height) } = shape;
    const ladder = new Ladder(
      { width, height, layers, levelCount, block: blockOf(format) },
      { ...DEVICE, unaligned: false },
    );
    // Tiles show what is too large for the device.
    if (!hasTiles) entry.warnings.push(...shapeProblems(ladder).map((problem) => problem.message));
    return {
      ...entry,
      width,
      height,
      layers,
      gpuBytes: ladder.bytes[ladder.finest],
      tailBytes: ladder.bytes[ladder.tail],
    };
  } catch (error) {
    return { ...entry, error: messageOf(error) };
  }
}

async function describeKtx2(entry: Entry, reader: Ktx2Reader): Promise<TextureShape> {
  const header = await reader.readHeader();
  const { chain, format, supercompression, levels } = header;
  const { shape } = planFor(header, DEVICE, entry.usage === 'normal');
  const stored =
    'codec' in format
      ? format.codec.toUpperCase() + (format.srgb ? ' sRGB' : '')
      : 'gpuFormat' in format
        ? format.gpuFormat
        : shape.format;
  entry.encoding =
    supercompression === 'zstd' || supercompression === 'zlib' ? `${stored}, ${supercompression}` : stored;
  entry.levels = levels.map(({ length }, level) => ({
    width: levelSize(chain.width, level),
    height: levelSize(chain.height, level),
    fileBytes: length,
  }));
  if (shape.levelCount > levels.length) {
    const has = levels.length === 1 ? 'no mips' : 'a partial chain';
    entry.warnings.push(`it has ${has}, so its coarsest level is downloaded and filtered before it shows; bake it`);
  }
  if (!('texels' in format) && blockOf(shape.format).width === 1 && chain.block.width > 1) {
    entry.warnings.push(
      `${chain.width}×${chain.height} is not whole blocks, so it is held uncompressed; bake it from its source`,
    );
  }
  if ('gpuFormat' in format && chain.block.width > 1)
    entry.warnings.push('only devices that have its format can open it; UASTC and ETC1S open on all');
  if (entry.usage && entry.usage !== 'color' && shape.format.endsWith('srgb')) {
    entry.warnings.push('it is marked sRGB but used as data, so its values will be wrong');
  }
  return shape;
}

async function describeImage(entry: Entry, file: ByteFile): Promise<TextureShape> {
  const blob = await file.whole();
  const { width, height, format } = await readImageHeader(blob);
  entry.encoding = format;
  entry.levels = [{ width, height, fileBytes: blob.size }];
  // Only decoding finds a file that is cut short. Like a browser, it passes over what is merely untidy. sharp reads no BMP.
  if (format !== 'BMP') {
    const image = sharp(await blob.arrayBuffer(), { limitInputPixels: false, unlimited: true, failOn: 'error' });
    await image
      .resize(1, 1, { fit: 'fill' })
      .raw()
      .toBuffer()
      .catch(() => {
        throw new Error(DAMAGED);
      });
    const { orientation = 1 } = await image.metadata();
    if (orientation > 1) entry.warnings.push('its EXIF orientation is ignored, as glTF demands, so it may look turned');
  }
  return { width, height, format: 'rgba8unorm' };
}

/** Adds the coarser levels of an image whose level 0 has been described. */
async function describeLevels(entry: Entry, { width, height, files, damage }: ImageLevelFiles): Promise<void> {
  if (damage) throw new Error(damage);
  const levels = [...(entry.levels ?? [])];
  for (const [at, file] of files.entries()) {
    const own: Entry = { name: entry.name, warnings: [] };
    await describeImage(own, file as ByteFile).catch((error: unknown) => {
      throw new Error(`level ${at + 1}: ${messageOf(error)}`);
    });
    levels.push(...(own.levels ?? []));
  }
  for (const [level, found] of levels.entries()) {
    const [size, expected] = [
      `${found.width}×${found.height}`,
      `${levelSize(width, level)}×${levelSize(height, level)}`,
    ];
    if (size !== expected)
      throw new Error(`level ${level}: it is ${size}, not the ${expected} that width and height call for`);
  }
  const fileBytes = levels.reduce((sum, level) => sum + level.fileBytes, 0);
  Object.assign(entry, { levels, fileBytes, encoding: `${entry.encoding} levels` });
}

/** Describes the tiles in place of the ordinary image, which mipstream does not download. */
async function describeTiles(entry: Entry, { tiles: extension, scenePath, uri }: SceneLevels): Promise<TextureShape> {
  const tiles = checkImageTiles(extension);
  const { width, height } = tiles;
  const levels: NonNullable<Entry['levels']> = [];
  for await (const { level, bytes } of readTiles(scenePath, uri, tiles)) {
    levels[level] ??= { width: levelSize(width, level), height: levelSize(height, level), fileBytes: 0 };
    levels[level].fileBytes += bytes.length;
  }
  const fileBytes = levels.reduce((sum, level) => sum + level.fileBytes, 0);
  Object.assign(entry, { levels, fileBytes, encoding: 'AVIF tiles' });
  return { width, height, format: 'rgba8unorm' };
}

function formatReport(textures: readonly Entry[], listsLevels: boolean): string {
  const bytes = (value: number | undefined): string => (value === undefined ? '-' : formatBytes(value));
  const total = (field: 'fileBytes' | 'gpuBytes' | 'tailBytes'): string =>
    bytes(textures.reduce((sum, entry) => sum + (entry[field] ?? 0), 0));
  const rows = textures.map(
    ({ name, usage, encoding, width, height, layers = 1, levels, fileBytes, gpuBytes, tailBytes }) => {
      const size = width ? `${width}×${height}${layers > 1 ? `×${layers}` : ''}` : '-';
      return [
        name,
        usage ?? '-',
        encoding ?? '-',
        size,
        levels?.length ?? '-',
        bytes(fileBytes),
        bytes(gpuBytes),
        bytes(tailBytes),
      ];
    },
  );
  const header = ['Texture', 'Use', 'Encoding', 'Size', 'Levels', 'File', 'GPU', 'Tail'];
  const sections = [
    formatTable([
      header,
      ...rows,
      [`${textures.length} in all`, '', '', '', '', total('fileBytes'), total('gpuBytes'), total('tailBytes')],
    ]),
  ];
  const levels = listsLevels ? textures[0].levels : undefined;
  if (levels) {
    sections.push(
      formatTable([
        ['Level', 'Size', 'Bytes in the file'],
        ...levels.map((level, index) => [index, `${level.width}×${level.height}`, level.fileBytes]),
      ]),
    );
  }
  const findings = textures.flatMap(({ name, error, warnings }) => [
    ...(error ? [`error: ${name}: ${error}`] : []),
    ...warnings.map((warning) => `warning: ${name}: ${warning}`),
  ]);
  // One that is no larger than a tail has nothing to gain from levels.
  const images = textures.filter(
    ({ encoding = '', gpuBytes, tailBytes }) =>
      /^(PNG|JPEG|WEBP|GIF|BMP)$/.test(encoding) || (encoding === 'AVIF' && gpuBytes !== tailBytes),
  ).length;
  if (images > 0)
    findings.push(
      `note: ordinary images (${images} here) are downloaded whole and held uncompressed; "mipstream bake" converts them.`,
    );
  return [...sections, findings.map(printable).join('\n') || 'Nothing will stop these from streaming.'].join('\n\n');
}

export const command: Command = { help: HELP, run };
