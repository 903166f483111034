/** What to encode a call with. */
export interface CallBindings {
  readonly pipeline: GPURenderPipeline;
  readonly slotCount: number;
  /** The slots from here on do not hold the app's layouts, and so take none of its offsets. */
  readonly offsetSlots: number;
  groupFor(slot: number, original: GPUBindGroup | undefined): GPUBindGroup | undefined;
}

/** What draws a state with its tiles. */
export interface TiledBindings extends CallBindings {
  /** The slots that take other groups than the app's own pipeline does, as bits. */
  readonly changedSlots: number;
}
