import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { Browser, detectBrowserPlatform, getInstalledBrowsers, install, resolveBuildId } from '@puppeteer/browsers';
import puppeteer from 'puppeteer';

const QUIET = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const SWIFTSHADER = [
  '--use-webgpu-adapter=swiftshader',
  '--enable-features=Vulkan',
  '--use-vulkan=swiftshader',
  '--use-angle=swiftshader',
];
const cacheDir = join(homedir(), '.cache', 'puppeteer');
const isRoot = process.getuid?.() === 0;

function installedChrome() {
  const onPath = ['google-chrome', 'google-chrome-stable', 'chromium', 'chromium-browser'].flatMap((name) =>
    (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
  );
  const usual = [
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    join(process.env.PROGRAMFILES ?? '', 'Google/Chrome/Application/chrome.exe'),
  ];
  return [...onPath, ...usual].find((path) => existsSync(path));
}

async function downloadedChrome() {
  const cached = (await getInstalledBrowsers({ cacheDir })).find(({ browser }) => browser === Browser.CHROME);
  if (cached) return cached.executablePath;
  const buildId = await resolveBuildId(Browser.CHROME, detectBrowserPlatform(), 'stable');
  return (await install({ browser: Browser.CHROME, buildId, cacheDir })).executablePath;
}

function debianChromium() {
  if (!isRoot || !existsSync('/etc/debian_version')) return undefined;
  const options = { stdio: [0, 2, 2], env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  execFileSync('apt-get', ['update', '-qq'], options);
  execFileSync('apt-get', ['install', '-y', '-qq', 'chromium'], options);
  return installedChrome();
}

/** An installed Chrome; else a downloaded one; else, as root on Debian, its package. */
export async function ensureChrome() {
  const path = process.env.CHROME_PATH ?? installedChrome() ?? (await downloadedChrome().catch(debianChromium));
  if (!path || !existsSync(path)) throw new Error('The GPU tests need Chrome. Install it, or set CHROME_PATH to it.');
  return path;
}

/** With `software`, always SwiftShader. Otherwise a hardware adapter, where there is one. */
export async function launchChrome({ software }) {
  const executablePath = await ensureChrome();
  const args = [
    '--enable-unsafe-webgpu',
    ...QUIET,
    ...(isRoot ? ['--no-sandbox'] : []),
    ...(software ? SWIFTSHADER : ['--enable-gpu']),
  ];
  const browser = await puppeteer.launch({ executablePath, args, protocolTimeout: 600_000 });
  if (software) return browser;
  const page = await browser.newPage();
  // A file URL is a secure context, which about:blank is not.
  await page.goto(import.meta.url);
  const hasHardware = await page.evaluate(
    async () => (await navigator.gpu?.requestAdapter())?.info.isFallbackAdapter === false,
  );
  await page.close();
  if (hasHardware) return browser;
  await browser.close();
  return launchChrome({ software: true });
}
