import { formatBytes } from '../../../model/bytes.ts';
import type { Census, KnownTexture, UnstreamedTexture } from '../../../tap/views/census.ts';

export interface EscapesHost {
  /** What to do about images that could stream. */
  readonly remedy: string;
  knownTextures(): Iterable<KnownTexture>;
}

/** Tells which textures are outside one streamer's budget. */
export class Escapes {
  private judgedImages = -1;
  private judgedBudget = 0;

  constructor(
    private readonly census: Census,
    private readonly host: EscapesHost,
    private readonly adopts: boolean,
  ) {}

  list(): UnstreamedTexture[] {
    const all = this.census.list(this.host.knownTextures());
    for (const texture of all) if (this.adopts && texture.reason === 'image') texture.reason = 'declined';
    return all.sort((a, b) => b.bytes - a.bytes);
  }

  /** Undefined unless the images that could stream have come to take more than the budget. It is cheap to ask again. */
  warningFor(budgetBytes: number): string | undefined {
    const { imageCount } = this.census;
    if (this.adopts || (imageCount === this.judgedImages && budgetBytes === this.judgedBudget)) return undefined;
    [this.judgedImages, this.judgedBudget] = [imageCount, budgetBytes];
    const images = this.list().filter(({ reason }) => reason === 'image');
    const total = images.reduce((sum, { bytes }) => sum + bytes, 0);
    if (total <= budgetBytes) return undefined;
    const [{ name, bytes }] = images;
    const problem = `Images that do not stream take ${formatBytes(total)}, on top of the budget of ${formatBytes(budgetBytes)}.`;
    return `${problem} The largest is ${name}, at ${formatBytes(bytes)}. ${this.host.remedy}`;
  }
}
