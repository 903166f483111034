import { type Lens, mayBeVisible } from '../scene/lens.ts';
import type { PosedObject } from '../scene/posed-scene.ts';

export type Visible = Record<'opaque' | 'blended', PosedObject[]>;

/** Opaque objects nearest first, so that the depth test spares what they hide; blended ones farthest first. */
export function sortVisible(objects: readonly PosedObject[], lens: Lens): Visible {
  const visible = objects
    .filter((object) => mayBeVisible(object.worldBox, lens))
    .map((object) => {
      const { min, max } = object.worldBox;
      // For opaque ones, half way from the box's centre to its farthest corner: what encloses comes after its content.
      const offsets = lens.position.map(
        (eye, axis) => Math.abs((min[axis] + max[axis]) / 2 - eye) + (max[axis] - min[axis]) / 4,
      );
      const centre = lens.position.map((eye, axis) => (min[axis] + max[axis]) / 2 - eye);
      return { object, distance: Math.hypot(...(object.material.alphaMode === 'blend' ? centre : offsets)) };
    })
    .sort((a, b) => a.distance - b.distance)
    .map(({ object }) => object);
  const isBlended = (object: PosedObject): boolean => object.material.alphaMode === 'blend';
  return { opaque: visible.filter((object) => !isBlended(object)), blended: visible.filter(isBlended).reverse() };
}
