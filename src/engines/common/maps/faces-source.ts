import type { LevelData, TextureShape, TextureSource } from 'mipstream';
import { concatBytes, freeBytes } from '../../../sources/files/byte-file.ts';

const sizeOf = ({ width, height, format, levelCount }: TextureShape): string =>
  `${width}×${height} in ${format}${levelCount ? `, with ${levelCount} levels` : ''}`;

/** A cube whose faces each have a source of their own. */
export function facesSource(faces: readonly TextureSource[]): TextureSource {
  return {
    name: faces[0].name,
    opensWhole: faces[0].opensWhole,
    async open(context, signal) {
      const shapes = await Promise.all(faces.map((face) => face.open(context, signal)));
      const [first] = shapes;
      const odd = shapes.findIndex((shape) => sizeOf(shape) !== sizeOf(first));
      if (odd >= 0) throw new Error(`its face ${odd} is ${sizeOf(shapes[odd])}, and its face 0 is ${sizeOf(first)}`);
      if (first.width !== first.height || (first.layers ?? 1) > 1 || first.rendered)
        throw new Error(
          `its faces are ${sizeOf(first)}, and each must be one square image that this device can sample`,
        );
      const { width, height, format, levelCount } = first;
      return { width, height, format, levelCount, layers: faces.length, hints: { isCube: true } };
    },
    async load(first, end, signal) {
      const loaded = (await Promise.all(faces.map((face) => face.load(first, end, signal)))) as Uint8Array[][];
      const levels = loaded[0].map((_, level) => concatBytes(loaded.map((ofFace) => ofFace[level])));
      for (const [at, face] of faces.entries()) face.release?.(loaded[at]);
      return levels;
    },
    release: (levels: readonly LevelData[]) => freeBytes(levels.filter((data) => data instanceof Uint8Array)),
    close() {
      for (const face of faces) face.close?.();
    },
  };
}
