import type { FileMap } from '../common/maps/file-map.ts';

/** Makes a texture ordinary, and resolves to what has it stream again. */
type Lend<Texture> = (texture: Texture) => Promise<() => void>;

/** Several calls may be under way for one texture. */
const loans = new WeakMap<object, { users: number; ending: Promise<() => void> }>();

/** Runs `use` while each of the textures is ordinary. Their images are decoded one at a time. */
export async function whileLent<Texture extends object, Result>(
  textures: Iterable<Texture>,
  lend: Lend<Texture>,
  use: () => Result | Promise<Result>,
): Promise<Result> {
  const taken: Texture[] = [];
  try {
    for (const texture of new Set(textures)) {
      const loan = loans.get(texture) ?? { users: 0, ending: lend(texture) };
      loans.set(texture, loan);
      loan.users++;
      taken.push(texture);
      await loan.ending;
    }
    return await use();
  } finally {
    for (const texture of taken) {
      const loan = loans.get(texture);
      if (!loan || --loan.users > 0) continue;
      loans.delete(texture);
      (await loan.ending.catch(() => undefined))?.();
    }
  }
}

export function warnOfNoImage({ bindings, file }: FileMap): void {
  for (const { owner } of bindings)
    owner.warn(`${file.texture.name} has no image to export, since it is a cube, an array or HDR. Use its file.`);
}
