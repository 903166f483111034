import type { Material } from 'three/webgpu';
import type { Backing } from '../../tap/webgpu/resources/stand-ins.ts';
import { Holding } from '../common/maps/holding.ts';
import { markOf, marksIn } from './internals.ts';
import type { ThreeHolding } from './map-settings.ts';

/** Finds the materials whose shaders were built for a map of another orientation or format, and has them built anew. */
export class Rebuilds {
  private readonly misbuilt = new Set<Material>();
  /** What was wrong when each was last built anew, and the code that it had then. */
  private readonly rebuilt = new WeakMap<Material, { key: string; version: number }>();

  get hasMisbuilt(): boolean {
    return this.misbuilt.size > 0;
  }

  check(
    material: Material,
    textures: readonly { name: string; backing: Backing | undefined }[],
    code: readonly string[],
  ) {
    if (code.length === 0) return;
    const built = new Map(code.flatMap(marksIn));
    const holdings = textures.flatMap(({ name, backing }) =>
      backing instanceof Holding ? { name, holding: backing as ThreeHolding } : [],
    );
    const wrong = holdings.filter(({ name, holding }) => (built.get(name) ?? 0) !== markOf(holding.map));
    const isAnother = [...built.keys()].some((name) => !textures.some((texture) => texture.name === name));
    if (wrong.length === 0 && !isAnother) return void (this.misbuilt.has(material) || this.rebuilt.delete(material));
    const key = wrong.map(({ holding }) => holding.id).join();
    const last = this.rebuilt.get(material);
    if (last?.key !== key) {
      this.rebuilt.set(material, { key, version: material.version });
      this.misbuilt.add(material);
    } else if (last.version !== material.version)
      for (const { holding } of wrong.filter(({ holding }) => holding.image.source.needsShaderFlip))
        holding.warn(
          `${holding.texture.name} is drawn upside down, since its shader cannot flip it. Set its flipY to false.`,
        );
  }

  /** Not during a render. Disposing of a material drops only what the renderer has built for it. */
  rebuild(): void {
    for (const material of this.misbuilt) {
      material.needsUpdate = true;
      material.dispose();
    }
    this.misbuilt.clear();
  }
}
