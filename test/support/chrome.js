import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Browser, detectBrowserPlatform, getInstalledBrowsers, install, resolveBuildId } from '@puppeteer/browsers';
import { findChrome, launchChrome as launch } from '../../src/node/chrome.ts';

const cacheDir = join(homedir(), '.cache', 'puppeteer');

async function downloadedChrome() {
  const cached = (await getInstalledBrowsers({ cacheDir })).find(({ browser }) => browser === Browser.CHROME);
  if (cached) return cached.executablePath;
  const buildId = await resolveBuildId(Browser.CHROME, detectBrowserPlatform(), 'stable');
  return (await install({ browser: Browser.CHROME, buildId, cacheDir })).executablePath;
}

function debianChromium() {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return undefined;
  const options = { stdio: [0, 2, 2], env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  execFileSync('apt-get', ['update', '-qq'], options);
  execFileSync('apt-get', ['install', '-y', '-qq', 'chromium'], options);
  return findChrome();
}

/** An installed Chrome; else a downloaded one; else, as root on Debian, its package. */
export async function launchChrome({ software }) {
  const path = findChrome() ?? (process.env.CHROME_PATH ? undefined : await downloadedChrome().catch(debianChromium));
  if (!path) throw new Error('The GPU tests need Chrome. Install it, or set CHROME_PATH to it.');
  // For the commands that the tests run.
  process.env.CHROME_PATH = path;
  return launch(path, { software, debuggingPort: true });
}
