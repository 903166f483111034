import { inverse } from '../../../tap/views/matrices.ts';
import type { EngineCamera } from '../clock/named-views.ts';

/** A camera that is given by its two matrices, by columns. */
export class MatrixCamera implements EngineCamera {
  world: number[] = [];
  readonly view: number[] = [];
  readonly projection: number[] = [];

  /** @param place Calls `set`, where the matrices can be had outside a render. */
  constructor(readonly place: () => void = () => {}) {}

  /**
   * @param looksAlongZ It is left-handed.
   * @param flipsY The engine turns the picture upside down after the projection.
   */
  set(view: ArrayLike<number>, projection: ArrayLike<number>, looksAlongZ = projection[11] > 0, flipsY = false): this {
    let hasMoved = false;
    for (let at = 0; at < 16; at++) {
      const value = looksAlongZ && at % 4 === 2 ? -view[at] : view[at];
      hasMoved ||= value !== this.view[at];
      this.view[at] = value;
      const isNegated = (looksAlongZ && at >> 2 === 2) !== (flipsY && at % 4 === 1);
      this.projection[at] = isNegated ? -projection[at] : projection[at];
    }
    if (hasMoved) this.world = inverse(this.view);
    return this;
  }
}
