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
];
/** One step of a large scene on a software GPU can take minutes. */
const PROTOCOL_TIMEOUT_MS = 1_200_000;

/** `CHROME_PATH`, else a Chrome, Chromium or Edge in one of the usual places. */
export function findChrome(): string | undefined {
  const { CHROME_PATH, PATH = '', PROGRAMFILES = '' } = process.env;
  const names = ['google-chrome', 'google-chrome-stable', 'chromium', 'chromium-browser', 'microsoft-edge'];
  const usual = [
    ...names.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name))),
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    join(PROGRAMFILES, 'Google/Chrome/Application/chrome.exe'),
  ];
  return (CHROME_PATH ? [CHROME_PATH] : usual).find((path) => existsSync(path));
}

/** Headless, with WebGPU: on a hardware adapter where there is one, unless `software` asks for SwiftShader. */
export async function launchChrome(executablePath: string, software: boolean): Promise<Browser> {
  // Chrome's sandbox refuses to start as root.
  const sandbox = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
  const args = ['--enable-unsafe-webgpu', ...QUIET, ...sandbox, ...(software ? SWIFTSHADER : ['--enable-gpu'])];
  const browser = await puppeteer.launch({ executablePath, args, protocolTimeout: PROTOCOL_TIMEOUT_MS });
  if (software || (await adapterOf(browser))?.isFallback === false) return browser;
  await browser.close();
  return launchChrome(executablePath, true);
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
