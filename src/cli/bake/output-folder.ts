import { readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { parseHeader } from '../../sources/ktx2/header.ts';
import { identityOf, readExisting, refuseToOverwrite, routeBetween, writeWhole } from '../output.ts';
import { hashOf, stampOf } from './stamp.ts';
import { filesIn, hashOfFolder, removeFolder, TILES_ENDING } from './tiles/tile-folder.ts';

const FORMAT = 'mipstream-bake';
const NAME_HASH_DIGITS = 10;
const HASHED_NAME = new RegExp(`^[^/\\\\]+\\.[\\da-f]{${NAME_HASH_DIGITS}}\\.\\w+$`);
/** Of the scene's name and of a label. Both, with the rest, must fit the 255 bytes of a file's name. */
const MAX_PART_BYTES = 100;

/** What `<scene>.bake.json` holds. */
interface BakeRecord {
  format: typeof FORMAT;
  version: 1;
  /** The path from the folder to the scene that was baked. */
  input: string;
  /** The hash of each file, or folder of tiles, that was written. While one is being replaced it has two. */
  files: Record<string, string[]>;
  /** Why an image was left alone, by the hash of its job, so that a rerun need not find out again. */
  leftAlone: Record<string, string>;
}

export function notOursError(path: string, inputPath: string): Error {
  return new Error(
    `${path} is not what an earlier bake of ${inputPath} wrote, and would be overwritten. ` +
      'Choose another folder, or add --overwrite.',
  );
}

/**
 * Where one scene is baked to. Every file that the scene names has its content's hash in its name, so that the scene
 * file of an earlier run stays whole until `finish` replaces it.
 */
export class OutputFolder {
  readonly path: string;
  private readonly recordPath: string;
  private readonly input: string;
  private readonly inputs: Set<string | undefined>;
  /** What this and earlier runs wrote. */
  private readonly files: Map<string, string[]>;
  private readonly reasons: Map<string, string>;
  /** The files and reasons that this run has used. */
  private readonly current = new Set<string>();
  private retired: string[] = [];
  private isSaved = true;

  /** @param inputPaths The scene first, then every file that it names. */
  constructor(
    readonly scenePath: string,
    private readonly inputPaths: readonly string[],
    private readonly overwrite: boolean,
  ) {
    this.path = dirname(scenePath);
    this.recordPath = `${scenePath}.bake.json`;
    refuseToOverwrite(inputPaths, [scenePath, this.recordPath]);
    this.inputs = new Set(inputPaths.flatMap((path) => identityOf(path) ?? []));
    this.input = routeBetween(this.path, inputPaths[0]);
    const text = readExisting(this.recordPath);
    const record = text && parseRecord(text);
    const isForeign = record ? record.input !== this.input && readExisting(scenePath) : text;
    if (isForeign && !overwrite) throw notOursError(record ? scenePath : this.recordPath, inputPaths[0]);
    const own = record?.input === this.input ? record : undefined;
    this.files = new Map(Object.entries(own?.files ?? {}));
    this.reasons = new Map(Object.entries(own?.leftAlone ?? {}));
  }

  /**
   * Throws unless the scene file may be written. Call it before any work.
   * @param unrecordedFiles For a scene file that is in no record: if it is ours all the same, the files that go with it.
   * @returns What an earlier run wrote there.
   */
  async claimScene(unrecordedFiles: (scene: Buffer) => Promise<string[] | undefined>): Promise<Buffer | undefined> {
    const name = basename(this.scenePath);
    const existing = readExisting(this.scenePath);
    if (!existing || this.wrote(name, existing)) return existing;
    const companions = this.files.has(name) ? undefined : await unrecordedFiles(existing);
    if (companions) this.retired = companions;
    else if (!this.overwrite) throw notOursError(this.scenePath, this.inputPaths[0]);
    return undefined;
  }

  /** `<scene>.<label>.<hash><ending>`, which depends on nothing else in the scene. */
  nameFor(label: string, hash: string, ending: string): string {
    const letters = label.normalize('NFC').replace(/[^\p{L}\p{M}\p{N}_-]+/gu, '_');
    const parts = [parse(this.scenePath).name, letters].filter(Boolean).map(shorten);
    // With the scene's whole name in it, no two scenes share a file that one of them might tidy away.
    const digits = hashOf(basename(this.scenePath), hash).slice(0, NAME_HASH_DIGITS);
    return `${parts.join('.')}.${digits}${/^\.\w{1,8}$/.test(ending) ? ending : '.bin'}`;
  }

  /** A file of an earlier run, unless it has changed since. One that was killed may not have recorded it. */
  earlier(name: string): Buffer | undefined {
    const existing = readExisting(join(this.path, name));
    return existing && (!this.files.has(name) || this.wrote(name, existing)) ? existing : undefined;
  }

  /** Writes a file whose name is from `nameFor`. */
  put(name: string, bytes: Uint8Array): void {
    const path = join(this.path, name);
    const existing = readExisting(path);
    const isSame = existing?.equals(bytes);
    if (existing && !isSame) {
      if (this.inputs.has(identityOf(path))) refuseToOverwrite([path], [path]);
      const isOurs = this.wrote(name, existing) || (this.files.has(name) && isDamaged(name, existing, bytes));
      if (!isOurs && !stampOf(existing) && !this.overwrite) throw notOursError(path, this.inputPaths[0]);
    }
    if (!isSame) writeWhole(path, bytes);
    this.note(name, [hashOf(bytes)]);
  }

  /** Whether an earlier run wrote that folder of tiles, and it is as it was. If so, it stays. */
  keepsTiles(name: string): boolean {
    const isIntact = this.wroteTiles(name);
    if (isIntact) this.current.add(name);
    return isIntact;
  }

  /** Makes a folder of tiles, whose name is from `nameFor`, a copy of another. */
  putTiles(name: string, from: string): void {
    const mayReplace = this.overwrite || this.wroteTiles(name);
    const changed = filesIn(from).filter((file) => {
      const path = join(this.path, name, file);
      const existing = readExisting(path);
      if (!existing) return true;
      const bytes = readFileSync(join(from, file));
      if (existing.equals(bytes)) return false;
      if (this.inputs.has(identityOf(path))) refuseToOverwrite([path], [path]);
      if (mayReplace || (this.files.has(name) && isDamaged(file, existing, bytes))) return true;
      throw notOursError(path, this.inputPaths[0]);
    });
    for (const file of changed) writeWhole(join(this.path, name, file), readFileSync(join(from, file)));
    this.note(name, [hashOfFolder(join(this.path, name))]);
  }

  /** Writes a file under a path of the scene's own choosing. False if something else has that path. */
  putAt(name: string, bytes: Uint8Array): boolean {
    const path = join(this.path, name);
    if ([this.scenePath, this.recordPath].some((own) => join(own).toLowerCase() === path.toLowerCase())) return false;
    const existing = readExisting(path);
    if (!existing) {
      writeWhole(path, bytes);
      this.note(name, [hashOf(bytes)]);
    } else if (existing.equals(bytes)) this.current.add(name);
    else if (!this.wrote(name, existing) || this.inputs.has(identityOf(path))) return false;
    else this.replace(name, bytes);
    return true;
  }

  reasonFor(hash: string): string | undefined {
    this.current.add(hash);
    return this.reasons.get(hash);
  }

  noteReason(hash: string, reason: string): void {
    this.current.add(hash);
    this.reasons.set(hash, reason);
    this.isSaved = false;
  }

  /** Writes the scene file. With `tidy`, it then deletes what only the scene file before it named. */
  finish(scene: Uint8Array, tidy: boolean): void {
    this.replace(basename(this.scenePath), scene);
    if (tidy) {
      for (const name of this.files.keys()) {
        if (this.current.has(name)) continue;
        const existing = HASHED_NAME.test(name) && readExisting(join(this.path, name));
        if (existing && this.wrote(name, existing)) this.retired.push(name);
        if (existing && this.wroteTiles(name) && !this.holdsInput(name)) removeFolder(join(this.path, name));
        this.files.delete(name);
      }
      for (const hash of this.reasons.keys()) if (!this.current.has(hash)) this.reasons.delete(hash);
      for (const path of this.retired.map((name) => join(this.path, name)))
        if (!this.inputs.has(identityOf(path))) rmSync(path, { force: true });
    }
    this.save();
  }

  save(): void {
    if (this.isSaved) return;
    const sorted = <T>(map: Map<string, T>): Record<string, T> =>
      Object.fromEntries([...map].sort(([a], [b]) => (a < b ? -1 : 1)));
    const lists = { files: sorted(this.files), leftAlone: sorted(this.reasons) };
    const record: BakeRecord = { format: FORMAT, version: 1, input: this.input, ...lists };
    writeWhole(this.recordPath, JSON.stringify(record, null, 1));
    this.isSaved = true;
  }

  /** The record knows both contents first, so that a run that is killed here leaves a file that the next one knows. */
  private replace(name: string, bytes: Uint8Array): void {
    const hash = hashOf(bytes);
    this.note(name, [...(this.files.get(name) ?? []), hash]);
    this.save();
    writeWhole(join(this.path, name), bytes);
    this.note(name, [hash]);
  }

  private note(name: string, hashes: string[]): void {
    this.files.set(name, hashes);
    this.current.add(name);
    this.isSaved = false;
  }

  private wroteTiles(name: string): boolean {
    const hashes = name.endsWith(TILES_ENDING) ? this.files.get(name) : undefined;
    return hashes?.includes(hashOfFolder(join(this.path, name))) ?? false;
  }

  private holdsInput(name: string): boolean {
    const path = join(this.path, name);
    return filesIn(path).some((file) => this.inputs.has(identityOf(join(path, file))));
  }

  private wrote(name: string, existing: Uint8Array): boolean {
    return this.files.get(name)?.includes(hashOf(existing)) ?? false;
  }
}

function parseRecord(text: Buffer): BakeRecord | undefined {
  try {
    const record = JSON.parse(text.toString()) as BakeRecord;
    const isSound = Object.values(record.files).every(Array.isArray);
    return record.format === FORMAT && record.version === 1 && isSound ? record : undefined;
  } catch {
    return undefined;
  }
}

/** Whether a file of ours has been broken, rather than edited or replaced. */
function isDamaged(name: string, existing: Buffer, intended: Uint8Array): boolean {
  if (!name.endsWith('.ktx2')) return existing.equals(intended.subarray(0, existing.length));
  try {
    parseHeader(existing, existing.length);
    return false;
  } catch {
    return true;
  }
}

function shorten(text: string): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_PART_BYTES));
  return text.slice(0, read);
}
