import type { Material } from 'three/webgpu';
import type { ShaderReads } from '../../tap/views/draws.ts';
import type { MapBinding } from '../common/maps/map-binding.ts';
import { markOf, marksIn } from './internals.ts';
import { mapOf } from './streamed-map.ts';

/** Finds the materials whose shaders were built for a map of another orientation or format, and has them built anew. */
export class Rebuilds {
  private readonly misbuilt = new Set<Material>();
  /** What was wrong when each was last built anew, and the code that it had then. */
  private readonly rebuilt = new WeakMap<Material, { key: string; version: number }>();

  get hasMisbuilt(): boolean {
    return this.misbuilt.size > 0;
  }

  check(material: Material, { reads, code }: ShaderReads): void {
    if (code.length === 0) return;
    const built = new Map(code.flatMap(marksIn));
    const wrong = reads.flatMap(({ name, map: binding }) => {
      const map = mapOf(binding);
      return map && (built.get(name) ?? 0) !== markOf(map) ? (binding as MapBinding) : [];
    });
    const isAnother = [...built.keys()].some((name) => !reads.some((read) => read.name === name));
    if (wrong.length === 0 && !isAnother) return void (this.misbuilt.has(material) || this.rebuilt.delete(material));
    const key = wrong.map(({ id }) => id).join();
    const last = this.rebuilt.get(material);
    if (last?.key !== key) {
      this.rebuilt.set(material, { key, version: material.version });
      this.misbuilt.add(material);
    } else if (last.version !== material.version)
      for (const { owner, texture } of wrong.filter(({ image }) => image?.source.needsShaderFlip))
        owner.warn(`${texture.name} is drawn upside down, since its shader cannot flip it. Set its flipY to false.`);
  }

  /** Not during a render. Disposing of a material drops only what the renderer has built for it. Returns whether there was any. */
  rebuild(): boolean {
    const { hasMisbuilt } = this;
    for (const material of this.misbuilt) {
      material.needsUpdate = true;
      material.dispose();
    }
    this.misbuilt.clear();
    return hasMisbuilt;
  }
}
