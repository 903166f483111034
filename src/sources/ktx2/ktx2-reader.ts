import { levelWithin, TAIL_SIZE } from '../../model/mips/chain.ts';
import { type ByteFile, concatBytes } from '../files/byte-file.ts';
import { replacedError } from '../files/http-file.ts';
import { MAX_HEADER_BYTES } from '../limits.ts';
import { endOf, headerLength, type Ktx2Header, parseHeader, slice, truncatedError } from './header.ts';

/**
 * Each read starts this far back, in bytes that are already known, and compares them. That catches a replaced file
 * even where CORS hides every header that would tell.
 */
const SEAM_BYTES = 64;
/** The most padding that the format puts between two levels. */
const MAX_PADDING = 64;

/** Reads a KTX2 file's stored levels. They lie smallest first, so the header and the tail are one prefix. */
export class Ktx2Reader {
  /** Copies of the last bytes of each part read so far, by the offset at which they end. */
  private readonly seams = new Map<number, Uint8Array>();

  /** @param prefix What has been read of the start of the file. */
  constructor(
    private readonly file: ByteFile,
    public prefix: Uint8Array,
  ) {
    this.rememberSeam(prefix, prefix.length);
  }

  /** Afterwards `prefix` holds the header, the global data and, where the file has one, the tail. */
  async readHeader(signal?: AbortSignal): Promise<Ktx2Header> {
    while (this.prefix.length < headerLength(this.prefix))
      await this.extendPrefix(headerLength(this.prefix), 'its header', signal);
    const header = parseHeader(this.prefix, this.file.size);
    const { width, height } = header.chain;
    const tailEnd = Math.max(0, ...header.levels.slice(levelWithin(width, height, TAIL_SIZE)).map(endOf));
    const end = Math.max(endOf(header.globalData), tailEnd <= MAX_HEADER_BYTES ? tailEnd : 0);
    await this.extendPrefix(end, 'its tail', signal);
    return header;
  }

  /** The stored bytes of the given levels, which must be in ascending order. Neighbours come in one request. */
  async readLevels(header: Ktx2Header, levels: readonly number[], signal?: AbortSignal): Promise<Uint8Array[]> {
    const runs: number[][] = [];
    for (const level of levels) {
      const run = runs.at(-1);
      const gap = run ? header.levels[run[run.length - 1]].offset - endOf(header.levels[level]) : -1;
      if (run && gap >= 0 && gap <= MAX_PADDING) run.push(level);
      else runs.push([level]);
    }
    const results = runs.map(async (run) => {
      const ranges = run.map((level) => header.levels[level]);
      const start = ranges[ranges.length - 1].offset;
      const bytes = await this.read(start, endOf(ranges[0]), `level ${run[0]}`, signal);
      return ranges.map(({ offset, length }) => {
        const data = slice(bytes, { offset: offset - start, length }).slice();
        this.rememberSeam(data, offset + length);
        return data;
      });
    });
    return (await Promise.all(results)).flat();
  }

  private async extendPrefix(end: number, what: string, signal?: AbortSignal): Promise<void> {
    if (end <= this.prefix.length) return;
    this.prefix = await this.read(0, end, what, signal);
    this.rememberSeam(this.prefix, end);
  }

  private async read(start: number, end: number, what: string, signal?: AbortSignal): Promise<Uint8Array> {
    const known = this.prefix.subarray(start, end);
    const missingStart = start + known.length;
    if (missingStart === end) return known;

    const [seamEnd, seam] = [...this.seams].find(([at]) => at <= missingStart && at >= missingStart - MAX_PADDING) ?? [
      missingStart,
      new Uint8Array(),
    ];
    const from = seamEnd - seam.length;
    const bytes = await this.file.read(from, end, signal);
    if (seam.some((byte, index) => byte !== bytes[index])) throw replacedError();
    if (from + bytes.length < end) throw truncatedError(what, end, this.file.size ?? from + bytes.length);
    const fresh = bytes.subarray(missingStart - from);
    return known.length > 0 ? concatBytes([known, fresh]) : fresh;
  }

  private rememberSeam(bytes: Uint8Array, end: number): void {
    this.seams.set(end, bytes.slice(-SEAM_BYTES));
  }
}
