import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { rolldown } from 'rolldown';
import { projectRoot } from '../../test/support/build-pages.js';

let players = 0;

/** The film player, built with other values for some of the `const` declarations in src/policy. */
export async function playerWith(changes) {
  const changed = [];
  const retune = (code) =>
    code.replace(/(?<=\bconst (\w+) = )[^;]+/g, (value, name) => {
      if (!Object.hasOwn(changes, name)) return value;
      changed.push(name);
      return changes[name];
    });
  const plugin = { name: 'retune', transform: (code, id) => (/src.policy./.test(id) ? retune(code) : null) };
  const bundle = await rolldown({ input: join(projectRoot, 'bench/replay/play-film.ts'), plugins: [plugin] });
  const file = join(projectRoot, `out/players/${players++}.js`);
  await bundle.write({ file });
  for (const name of Object.keys(changes))
    if (changed.filter((each) => each === name).length !== 1) throw new Error(`src/policy must declare one ${name}.`);
  return (await import(pathToFileURL(file))).playFilm;
}
