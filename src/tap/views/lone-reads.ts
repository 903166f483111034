import type { StreamedTexture } from 'mipstream';

/** A read that has not been repeated after this long is taken to be the only one. */
const PATIENCE_MS = 2000;
const REMEDY = 'Do that inside whenSharp(), or load the map with { whole: true }.';

/** Warns of a read whose result the app keeps, and which was made while a map was blurred. */
export class LoneReads {
  private readonly reads = new Map<object, { warning: string; timer: ReturnType<typeof setTimeout> }>();

  constructor(private readonly warn: (message: string) => void) {}

  /**
   * Replaces the reader's last read.
   * @param how Follows "was".
   * @param mayBeRepeated Asked when the time is up: the app may only be in the middle of a slow frame.
   */
  note(reader: object, textures: readonly StreamedTexture[], how: string, mayBeRepeated?: () => boolean): void {
    this.forget(reader);
    const blurred = textures.find(({ shownLevel, levelCount, error }) => (shownLevel > 0 || !levelCount) && !error);
    if (!blurred) return;
    const judge = (): void => {
      if (this.reads.get(reader) !== read) return;
      if (mayBeRepeated?.()) read.timer = wait();
      else this.end(reader);
    };
    // In a hidden tab, the app's own frames wait too.
    const wait = () => setTimeout(() => requestAnimationFrame(judge), PATIENCE_MS);
    const read = { warning: `${blurred.name} was ${how}, before it was sharp. ${REMEDY}`, timer: wait() };
    this.reads.set(reader, read);
  }

  /** The reader is not going to read again. */
  end(reader: object): void {
    const read = this.reads.get(reader);
    this.forget(reader);
    if (read) this.warn(read.warning);
  }

  forget(reader: object): void {
    clearTimeout(this.reads.get(reader)?.timer);
    this.reads.delete(reader);
  }

  clear(): void {
    for (const reader of this.reads.keys()) this.forget(reader);
  }
}
