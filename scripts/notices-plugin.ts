import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'rolldown';

const NOTICES_FILE = 'THIRD-PARTY-NOTICES.txt';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
/** Puppeteer, Basis Universal and Draco come with no copy of these terms, and a bundle must carry one. */
const APACHE_TERMS = join(ROOT, 'node_modules/sharp/LICENSE');
const RULE = `\n\n${'='.repeat(80)}\n`;

/** The licences of the packages that end up in one or more bundles. */
export class Notices {
  private readonly folders = new Set<string>();

  /** For each build to be covered, those of workers included. */
  collector(): Plugin {
    return {
      name: 'collect-notices',
      generateBundle: (_options, bundle) => {
        for (const id of Object.values(bundle).flatMap((file) => (file.type === 'chunk' ? file.moduleIds : []))) {
          const [folder] = /^[^\0]*node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(id) ?? [];
          if (folder) this.folders.add(folder);
        }
      },
    };
  }

  /** For the last build, after its collector. */
  emitter(): Plugin {
    const text = (): string => this.text();
    return {
      name: 'emit-notices',
      generateBundle() {
        this.emitFile({ type: 'asset', fileName: NOTICES_FILE, source: text() });
      },
    };
  }

  private text(): string {
    const packages = [...new Set([...this.folders].map(noticeOf))].sort();
    return `${[read(join(ROOT, 'NOTICE')), ...packages, read(APACHE_TERMS)].join(RULE)}\n`;
  }
}

function noticeOf(folder: string): string {
  const { name, version, license, author } = JSON.parse(read(join(folder, 'package.json')));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  if (files.length === 0 && license !== 'Apache-2.0')
    throw new Error(`${name} cannot be bundled: its package has no licence file to pass on.`);
  const terms = files.map((file) => read(join(folder, file))).join('\n\n');
  const fallback = `Copyright ${author?.name ?? author}. The terms are at the end of this file.`;
  return `${name} ${version} (${license})\n\n${terms || fallback}`;
}

function read(file: string): string {
  return readFileSync(file, 'utf8').trimEnd();
}
