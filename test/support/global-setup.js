import { buildPages } from './build-pages.js';
import { launchChrome } from './chrome.js';
import { hasSharedData, MISSING_DATA } from './shared-data.js';

export default async function setup({ provide }) {
  if (!hasSharedData) console.warn(`\nNotice: some tests are skipped. ${MISSING_DATA}\n`);
  // The expected levels are exact for SwiftShader; hardware may round anisotropy its own way.
  const browser = await launchChrome({ software: true });
  const pages = await buildPages(['test/support/library.html', 'test/support/three.html', 'test/support/truth.html']);
  provide('browserEndpoint', browser.wsEndpoint());
  provide('pagesFolder', pages.folder);
  return async () => {
    await browser.close();
    pages.remove();
  };
}
