import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasSharedData, MISSING_DATA } from './shared-data.js';

/** Gives the run a temporary folder of its own, which also takes the profiles of the browsers that end with their workers. */
export default function setup() {
  if (process.env.MIPSTREAM_RUN_FOLDER) return undefined;
  if (!hasSharedData) console.warn(`\nNotice: some tests are skipped. ${MISSING_DATA}\n`);
  const folder = mkdtempSync(join(tmpdir(), 'mipstream-'));
  Object.assign(process.env, { MIPSTREAM_RUN_FOLDER: folder, TMPDIR: folder });
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
}
