/** A texture that is outside the budget. */
export interface UnstreamedTexture {
  /** Its name, label or URL, or else its size and format. */
  name: string;
  bytes: number;
  /**
   * `image`: it could stream, but was not loaded through mipstream. `declined`: `adopt` has left it to the engine.
   * `changing`: a canvas, a video, or one that is uploaded again and again. `data`: filled from an array.
   * `hdr`: uploaded in floats. `table`: either of those two, at most 64 texels on a side. `target`: drawn or computed on the GPU.
   */
  reason: 'image' | 'declined' | 'changing' | 'data' | 'hdr' | 'table' | 'target';
}

/** What an engine can add to a census. */
export interface KnownTexture {
  /** The graphics API's object. */
  readonly texture: object | null | undefined;
  readonly name: string | undefined;
  /** For one that was filled before the tap, and for HDR. */
  readonly reason: UnstreamedTexture['reason'];
}

/** Counts the textures of a device that are not mipstream's. */
export interface Census {
  /** How many have had an image uploaded to them, ever. */
  readonly imageCount: number;
  list(known: Iterable<KnownTexture>): UnstreamedTexture[];
}
