import { launchChrome, provideChrome } from './chrome.js';
import { launchFirefox, provideFirefox } from './firefox.js';

const BROWSERS = {
  chrome: { provide: provideChrome, launch: launchChrome },
  firefox: { provide: provideFirefox, launch: launchFirefox },
};
const chosen = process.env.MIPSTREAM_BROWSER || 'chrome';

/** For a test that needs Chrome or SwiftShader: `test.skipIf(isFirefox)`. */
export const isFirefox = chosen === 'firefox';

function browserNamed(name) {
  if (Object.hasOwn(BROWSERS, name)) return BROWSERS[name];
  throw new Error(`The browser must be ${Object.keys(BROWSERS).join(' or ')}, not "${name}".`);
}

/** Installs the chosen browser and its software GPU, if they are missing. */
export function provideBrowser() {
  return browserNamed(chosen).provide({ software: true });
}

/** Headless, with WebGPU. `software` asks for SwiftShader in Chrome, and for lavapipe in Firefox. */
export function launchBrowser({ name = chosen, ...options }) {
  return browserNamed(name).launch(options);
}
