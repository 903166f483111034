import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import puppeteer from 'puppeteer-core';
import { installOnDebian } from './debian.js';

const MESA = ['mesa-vulkan-drivers', 'libegl1', 'libgles2', 'libgl1-mesa-dri'];
const VULKAN_DRIVERS = '/usr/share/vulkan/icd.d';
/** With `MOZ_WEBGL_FORCE_EGL`, this gives WebGL on llvmpipe with no display. */
const WEBGL = { 'webgl.force-enabled': true };
const WEBGPU = { 'dom.webgpu.enabled': true, 'gfx.webgpu.ignore-blocklist': true };
/** Puppeteer turns off updates and most reporting. With these as well, Firefox talks to the test's server alone. */
const QUIET = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'toolkit.telemetry.enabled': false,
  'toolkit.telemetry.unified': false,
  'app.normandy.enabled': false,
  'browser.region.network.url': '',
};
/** One step of a large scene on a software GPU can take minutes. */
const PROTOCOL_TIMEOUT_MS = 1_200_000;

function findFirefox() {
  const { FIREFOX_PATH, PATH = '', PROGRAMFILES = '' } = process.env;
  const usual = [
    ...['firefox-esr', 'firefox'].flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name))),
    '/Applications/Firefox.app/Contents/MacOS/firefox',
    join(PROGRAMFILES, 'Mozilla Firefox/firefox.exe'),
  ];
  return (FIREFOX_PATH ? [FIREFOX_PATH] : usual).find((path) => existsSync(path));
}

/** The manifest of Mesa's software Vulkan driver. */
function findLavapipe() {
  const manifests = existsSync(VULKAN_DRIVERS) ? readdirSync(VULKAN_DRIVERS) : [];
  const found = manifests.filter((name) => name.startsWith('lvp_icd')).map((name) => join(VULKAN_DRIVERS, name));
  return found.join(delimiter) || undefined;
}

/** An installed Firefox and lavapipe; else, as root on Debian, their packages. */
export function provideFirefox({ software }) {
  if (!findFirefox() && !process.env.FIREFOX_PATH) installOnDebian('firefox-esr', ...MESA);
  const path = findFirefox();
  if (!path) throw new Error('There is no Firefox. Install it, or set FIREFOX_PATH to it.');
  if (!findLavapipe()) installOnDebian(...MESA);
  if (software && !findLavapipe())
    throw new Error(`The Firefox tests need Linux with lavapipe in ${VULKAN_DRIVERS}. Install mesa-vulkan-drivers.`);
  return path;
}

export function launchFirefox({ software, preferences }) {
  const executablePath = provideFirefox({ software });
  return puppeteer.launch({
    browser: 'firefox',
    executablePath,
    env: { ...process.env, ...(software && { VK_ICD_FILENAMES: findLavapipe(), MOZ_WEBGL_FORCE_EGL: '1' }) },
    extraPrefsFirefox: { ...WEBGPU, ...WEBGL, ...QUIET, ...preferences },
    timeout: 120_000,
    protocolTimeout: PROTOCOL_TIMEOUT_MS,
  });
}
