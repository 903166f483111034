import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import puppeteer, { type Browser } from 'puppeteer-core';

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
  '--enable-unsafe-swiftshader',
];
/** One step of a large scene on a software GPU can take minutes. */
const PROTOCOL_TIMEOUT_MS = 1_200_000;

const COMMANDS = [
  'google-chrome',
  'google-chrome-stable',
  'chromium',
  'chromium-browser',
  'microsoft-edge',
  'microsoft-edge-stable',
];
const MAC_APPS = ['Google Chrome', 'Chromium', 'Microsoft Edge'];
const WINDOWS_PROGRAMS = [
  'Google/Chrome/Application/chrome.exe',
  'Chromium/Application/chrome.exe',
  'Microsoft/Edge/Application/msedge.exe',
];

/** `CHROME_PATH`, else a Chrome, Chromium or Edge in one of the usual places. */
export function findChrome(env = process.env): string | undefined {
  const within = (folders: (string | undefined)[], names: string[]): string[] =>
    names.flatMap((name) => folders.flatMap((folder) => (folder ? join(folder, name) : [])));
  const usual = [
    ...within(env.PATH?.split(delimiter) ?? [], COMMANDS),
    ...within(
      ['/', env.HOME],
      MAC_APPS.map((app) => `Applications/${app}.app/Contents/MacOS/${app}`),
    ),
    // Edge is in the 32-bit folder even on 64-bit Windows.
    ...within([env.PROGRAMFILES, env['PROGRAMFILES(X86)'], env.LOCALAPPDATA], WINDOWS_PROGRAMS),
  ];
  return (env.CHROME_PATH ? [env.CHROME_PATH] : usual).find((path) => existsSync(path));
}

/**
 * Headless, with WebGPU: on a hardware adapter where there is one, unless `software` asks for SwiftShader.
 * With `logsNetwork`, the page's process keeps a copy of what it downloads, for the driver to read.
 * It is driven through a pipe, since any program on the machine could drive it through a debugging port.
 */
export async function launchChrome(
  executablePath: string,
  { software = false, logsNetwork = true, flags = [] as string[] } = {},
): Promise<Browser> {
  // Chrome's sandbox refuses to start as root.
  const sandbox = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
  const args = ['--enable-unsafe-webgpu', ...QUIET, ...sandbox, ...(software ? SWIFTSHADER : ['--enable-gpu'])];
  const browser = await puppeteer.launch({
    executablePath,
    args: [...args, ...flags],
    pipe: true,
    networkEnabled: logsNetwork,
    protocolTimeout: PROTOCOL_TIMEOUT_MS,
  });
  if (software || (await adapterOf(browser))?.isFallback === false) return browser;
  await browser.close();
  return launchChrome(executablePath, { software: true, logsNetwork, flags });
}

export async function adapterOf(browser: Browser): Promise<{ name: string; isFallback: boolean } | undefined> {
  const page = await browser.newPage();
  // A file is a secure context, which about:blank is not.
  await page.goto(import.meta.url);
  const adapter = await page.evaluate(async () => {
    const info = (await navigator.gpu?.requestAdapter())?.info;
    return (
      info && { name: info.description || `${info.vendor} ${info.architecture}`, isFallback: info.isFallbackAdapter }
    );
  });
  await page.close();
  return adapter;
}
