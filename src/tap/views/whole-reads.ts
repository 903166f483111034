import type { Notice, StreamedTexture, TextureStreamer } from 'mipstream';
import type { BoundMap, WholeReason } from './stand-in.ts';

const BECAUSE: Record<WholeReason, string> = {
  lookup: 'a shader reads it at a fixed level, or outside the fragment stage',
  texel: 'a shader reads it by the texel, or asks for its size',
  compute: 'a compute pass reads it',
  copy: 'it is copied from',
  unknown: 'a pipeline reads it that was made before mipstream started, or whose WGSL it cannot follow',
  unwatched: 'it is drawn in a pass that belongs to no view',
  changed: 'a buffer that it is drawn with changes later in the same submit',
  estimate: 'feedback is off, and the estimator cannot tell how large it appears',
  views: 'too many views are drawn to take feedback of each',
};

/** Has the maps for which feedback cannot speak ask for every level. */
export class WholeReads {
  /** Those that have been read so since the last update, and ever. */
  private readonly now = new Set<BoundMap>();
  private readonly ever = new WeakSet<StreamedTexture>();

  constructor(
    private readonly streamer: TextureStreamer,
    private readonly say: (notice: Notice, key?: string) => void,
    private readonly onNews: () => void,
  ) {}

  beginFrame(): void {
    this.now.clear();
  }

  /** With no reason, it says nothing. */
  add(map: BoundMap, reason?: WholeReason): void {
    if (map.isReleased) return;
    const { texture } = map;
    const { streamer } = this;
    const countsTexels = reason === 'texel' || reason === 'compute';
    if ((countsTexels || reason === 'copy') && !texture.settings.lossless)
      streamer.configureTexture(texture, { lossless: true });
    if (countsTexels && streamer.pacing.isCutShort(texture)) {
      const { name, grantedLevel } = texture;
      const problem = `${name} needs every level, since ${BECAUSE[reason]}, but the budget holds only level ${grantedLevel}.`;
      const message = `${problem} Shaders see that level's size, so a texel's place may be wrong. Raise the budget.`;
      this.say({ severity: 'warning', message }, `texels of ${name}`);
    }
    if (this.now.has(map)) return;
    this.now.add(map);
    streamer.markDrawn(texture);
    map.readWhole?.();
    if (this.ever.has(texture)) return;
    this.ever.add(texture);
    this.onNews();
    if (reason)
      this.say({ severity: 'info', message: `${texture.name} asks for every level, since ${BECAUSE[reason]}.` });
  }
}
