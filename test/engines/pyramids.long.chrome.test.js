import { expect, test } from 'vitest';
import { pngOf } from '../support/bake.js';
import { psnr } from '../support/demo-page.js';
import { useEngines } from '../support/engine-suite.js';
import { pyramidFiles } from '../support/pyramids.js';

const { gpu, open } = useEngines();
const image = await pngOf(256, 256, (x, y) => [x, y, 128 + 100 * Math.sin(x / 5), 255]);

test.each([
  ['three', 'dz', 'image.dzi'],
  ['three-webgl', 'iiif3', 'image/info.json'],
  ['babylon', 'iiif', 'image/info.json'],
  ['playcanvas', 'dz', 'image.dzi'],
])("%s's loadTexture shows a %s pyramid as it shows the image", async (host, layout, descriptor) => {
  const folder = gpu.serve({ ...(await pyramidFiles(image, { layout, size: 128 })), 'image.png': image });
  const pictures = [];
  for (const name of ['image.png', descriptor]) {
    const page = await open(host, { streaming: {}, size: [512, 512] });
    await page.run((url) => app.addPicture(url).then(() => app.settle()), `${folder}/${name}`);
    pictures.push(await page.picture());
  }
  expect(new Set(pictures[0].data).size).toBeGreaterThan(100);
  expect(psnr(...pictures)).toBeGreaterThan(50);
});
