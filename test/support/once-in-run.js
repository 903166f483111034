import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * The first worker that asks runs `make`, and the others wait for its result, which must fit in JSON.
 * So a run builds only what its files need, and builds it once.
 */
export async function onceInRun(name, make) {
  const folder = join(process.env.MIPSTREAM_RUN_FOLDER, name);
  const [draft, done] = ['draft.json', 'done.json'].map((file) => join(folder, file));
  const isFirst = mkdirSync(folder, { recursive: true }) !== undefined;
  if (isFirst) {
    const outcome = await Promise.resolve()
      .then(make)
      .then(
        (result) => ({ result }),
        (error) => ({ error: String(error?.stack ?? error) }),
      );
    writeFileSync(draft, JSON.stringify(outcome));
    renameSync(draft, done);
  }
  while (!existsSync(done)) await sleep(100);
  const { result, error } = JSON.parse(readFileSync(done));
  if (error) throw new Error(error);
  return result;
}
