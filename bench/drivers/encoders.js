// The run-time encoder against baked UASTC, texture by texture.
// `npm run bench:bake -- encoders` reads level 0 of each Sponza image back through the GPU's sampler, as `compress` and
// as `bake` encode it, and compares each with the source. UASTC is decoded to RGBA8, which spares it the loss of
// transcoding.
import { readFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { KHR_DF_MODEL_UASTC, read } from 'ktx-parse';
import { findImageUses, usageOf } from '../../src/gltf/texture-uses.ts';
import { openPage } from '../../test/support/demo-page.js';

/** In a page: the PSNR of each encoding's finest level against the source's, as the GPU's own sampler reads them. */
async function compareEncodings(sourceUrl, bakedUrl, options) {
  // A device with no compressed format gets UASTC's own texels, without the loss of transcoding them.
  window.hosts ??= {
    plain: await createHost({}, { requiredFeatures: [] }),
    compressing: await createHost({ compress: true }),
  };
  const finestLevel = async (host, url) => {
    const texture = host.streamer.addTexture(mipstream.fileSource(url, options));
    host.want(texture, 0);
    await host.settle();
    if (texture.error) throw new Error(texture.error);
    const level = { texels: await host.readBytes(texture, 0), format: texture.gpuTexture.format, width: texture.width };
    host.remove(texture);
    return level;
  };
  const source = await finestLevel(hosts.plain, sourceUrl);
  const psnrOf = ({ texels }) => {
    const channels = options.alphaMode === 'opaque' ? 3 : 4;
    let [squares, count] = [0, 0];
    for (let at = 0; at < texels.length; at += 4) {
      // Nothing shows the colour of a transparent texel.
      const from = channels === 4 && source.texels[at + 3] === 0 ? 3 : 0;
      for (let channel = from; channel < channels; channel++, count++)
        squares += (texels[at + channel] - source.texels[at + channel]) ** 2;
    }
    // Rounding to eight bits is the floor, which keeps a flat image finite.
    return 10 * Math.log10(255 ** 2 / Math.max(squares / count, 1 / 12));
  };
  const [compressed, baked] = [
    await finestLevel(hosts.compressing, sourceUrl),
    await finestLevel(hosts.plain, bakedUrl),
  ];
  if (baked.texels.length !== source.texels.length || baked.width !== source.width)
    return { skipped: 'resized by bake' };
  if (compressed.format === source.format) return { skipped: 'left uncompressed' };
  return { format: compressed.format, runTime: psnrOf(compressed), uastc: psnrOf(baked) };
}

/**
 * @param source The scene's `file` and `url`, and `baked` likewise.
 * @returns A row for each use of an image: both PSNRs, or why it is `skipped`.
 */
export async function measureEncoders(browser, server, source, baked) {
  const [before, after] = [source, baked].map(({ file }) => JSON.parse(readFileSync(file)));
  const urlOf = ({ url }, { uri }) => posix.join(posix.dirname(url), uri);
  const page = await openPage(browser, `${server.url}/test/support/library.html`);
  const rows = [];
  for (const use of findImageUses(before)) {
    const [image, bakedImage] = [before.images[use.image], after.images[use.image]];
    const bakedFile =
      bakedImage.mimeType === 'image/ktx2' && join(dirname(baked.file), decodeURIComponent(bakedImage.uri));
    const isUastc =
      bakedFile && read(readFileSync(bakedFile)).dataFormatDescriptor[0].colorModel === KHR_DF_MODEL_UASTC;
    const result = isUastc
      ? await page.run(compareEncodings, urlOf(source, image), urlOf(baked, bakedImage), usageOf(use))
      : { skipped: 'not baked to UASTC' };
    rows.push({ name: image.name ?? image.uri, usage: use.usage, ...result });
  }
  await page.close();
  return rows;
}
