// What a newcomer and a researcher come to do, with clicks and keys, on a small desktop and on a phone.
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { catchDownloads, downloaded, panelsOf } from '../support/panels.js';
import { fractalImage } from '../support/tile-images.js';

const gpu = useBrowser();
const POLL = { timeout: 30_000 };
const SCREENS = { desktop: { width: 1000, height: 600 }, phone: { width: 375, height: 667 } };
const TABS = ['controls', 'charts', 'textures', 'diagnostics', 'console'];
const image = await fractalImage(1024, 1024).png({ compressionLevel: 0 }).toBuffer();
/** Both want level 0 by their distance, which is 5.3 MiB each. The first hides the second. */
const SQUARES = [
  { baseColor: 'front.png', pixels: 512 },
  { baseColor: 'hidden.png', pixels: 480, depth: 1.1 },
];

describe.each(Object.entries(SCREENS))('on a %s', (_, size) => {
  async function open(parameters, options) {
    const images = { 'front.png': image, 'hidden.png': image };
    const demo = await gpu.squares(SQUARES, images, { gui: 1, ...parameters }, { ...size, ...options });
    await demo.settle();
    return { ...demo, ...panelsOf(demo.page) };
  }

  test('the page says what it shows, leads with three figures, explains each control, and leaves most of the scene', async () => {
    const { page, texts, press, layout } = await open({ tab: 'none' });
    expect((await texts('#guide p'))[0]).toMatch(/^The GPU reports .*\.$/);
    await expect.poll(() => texts('#figures dd'), POLL).toEqual(['5.4 MiB', '6.7 MiB', '10.7 MiB']);
    for (const tab of TABS) {
      await press(tab);
      const { coveredShare, cutOff } = await layout();
      expect([tab, cutOff]).toEqual([tab, []]);
      expect(coveredShare, tab).toBeLessThan(0.5);
    }
    const unexplained = await page.$$eval('>>> :is(input, select, button, a)', (controls) =>
      controls.filter((each) => !each.closest('[title], td, #diagnostics')).map((each) => each.outerHTML),
    );
    expect(unexplained).toEqual([]);
    await page.keyboard.press('`');
    await Promise.all([page.waitForNavigation(), page.click('#guide a')]);
    await Promise.all([page.waitForNavigation(), page.click('::-p-text(how it works)')]);
    expect(await page.$eval('h1', (title) => title.textContent)).toBe('How it works');
  });

  test('the wipe compares distance with feedback, and the link, the picture and the figures can be taken away', async () => {
    const demo = await open({ budget: 7, tab: 'controls' }, { beforeLoad: catchDownloads });
    const { page, press, texts } = demo;
    await press('Distance against feedback');
    await demo.settle();
    // Distance gives each square level 1, and feedback gives the one in front level 0.
    const sides = [expect.stringMatching(/^distance2\.7 MiBPSNR \d\d\.\d dB$/), 'feedback5.4 MiBno error'];
    await expect.poll(() => texts('#wipe span'), POLL).toEqual(sides);
    expect((await demo.layout()).cutOff).toEqual([]);
    await (await page.$('#wipe input')).press('Home');
    expect((await demo.layout()).cutOff).toEqual([]);

    await press('Save CSV');
    const [names, ...rows] = String(await downloaded(page, 'mipstream.csv'))
      .trim()
      .split('\n')
      .map((line) => line.replace(/"[^"]*"/, 'camera').split(','));
    const [left, right] = rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
    expect(left).toMatchObject({ version: '1', mode: 'distance', budget: '7', usedBytes: `${2 * 1_398_100}` });
    expect(right).toMatchObject({ mode: 'feedback', usedBytes: `${5_592_404 + 21_844}`, psnr: 'Infinity' });

    // With the wipe at its left end, the picture is the right side's. The oracle of the error is that of the screenshots.
    await press('Save picture');
    const saved = {
      data: await sharp(await downloaded(page, 'mipstream.png'))
        .removeAlpha()
        .raw()
        .toBuffer(),
    };
    await gpu.browser
      .defaultBrowserContext()
      .overridePermissions(gpu.server.url, ['clipboard-sanitized-write', 'clipboard-read']);
    await press('Copy link');
    await page.waitForSelector('::-p-text(The link is copied)');
    const link = Object.fromEntries(new URL(await page.evaluate(() => navigator.clipboard.readText())).searchParams);
    expect(link).toMatchObject({ mode: 'distance', compare: 'settings', 'right.mode': 'feedback' });

    await demo.enter('Budget, MiB', 2, 'Right of the wipe');
    await demo.settle();
    await expect.poll(async () => (await texts('#wipe span'))[1], POLL).toMatch(/^feedback, budget 21\.4 MiBPSNR/);

    const shared = await gpu.demo({ ...link, compare: 'off', gui: 0 }, size);
    await shared.settle();
    expect(Math.abs(psnr(saved, await shared.picture()) - left.psnr)).toBeLessThan(0.5);
  });

  test("after a change of mode, the figures are that mode's", async () => {
    const demo = await open({ mode: 'distance', tab: 'controls' });
    await expect.poll(async () => (await demo.texts('#figures dd'))[0], POLL).toBe('10.7 MiB');
    await demo.choose('Mode', 'fe');
    await demo.settle();
    await expect.poll(async () => (await demo.texts('#figures dd'))[0], POLL).toBe('5.4 MiB');
    expect(await demo.levels()).toEqual({ 'front.png': 0, 'hidden.png': 4 });
  });

  test('a blurred surface says why and what to do, even where its levels alone would fit, and a button does it', async () => {
    const demo = await open({ budget: 6 });
    const { page, texts } = demo;
    await page.mouse.click(size.width / 2, size.height / 2);
    expect((await texts('#console [role="log"] > *'))[0]).toBe(
      'front.png lacks 1 level because a texture exists twice while it grows, and the budget has no room for that: raise the budget to 6.7 MiB, or turn on tiles.',
    );
    await demo.press('Set 6.7 MiB');
    await demo.settle();
    expect((await demo.levels())['front.png']).toBe(0);
    await page.focus('#scene');
    await page.keyboard.press('Enter');
    expect((await texts('#console .verdict')).at(-1)).toMatch(/^front\.png has every level/);
    await demo.press('controls');
    await demo.enter('LOD bias', 2);
    await demo.settle();
    await page.mouse.click(size.width / 2, size.height / 2);
    expect((await texts('#console .verdict')).at(-1)).toMatch(/^front\.png .* LOD bias of 2: lower/);
  });

  test("equal steps of the budget's slider halve it, and the chart's labels stand at their lines", async () => {
    const { page, control, enter } = await open({ budget: 64 });
    const [slider, box] = [await control('Budget, MiB'), await control('Budget, MiB, as a number')];
    const budgets = [];
    for (let step = 1; step <= 8; step++) {
      await slider.press('ArrowLeft');
      if (step % 4 === 0) budgets.push(await box.evaluate(({ value }) => value));
    }
    expect(budgets).toEqual(['32', '16']);
    await enter('Budget, MiB', -1);
    await page.waitForSelector('::-p-text(budget cannot be -1)');
    await enter('Budget, MiB', 40);
    const gaps = () =>
      page.$eval('>>> #charts figure', (chart) =>
        ['budget', 'used'].map((name) => {
          const [line, label] = chart.querySelectorAll(`.${name}`);
          const end = line.points[line.points.length - 1].matrixTransform(line.getScreenCTM());
          const { y, height } = label.getBoundingClientRect();
          return [label.textContent, Math.abs(y + height / 2 - end.y) < 1.5];
        }),
      );
    await expect.poll(gaps, POLL).toEqual([
      ['budget 40.0 MiB', true],
      ['in use 5.4 MiB', true],
    ]);
  });

  test('the tour goes through its five steps by the keyboard, and gives back what was there', async () => {
    const demo = await open({ budget: 5, tab: 'none' });
    const { page, texts } = demo;
    await demo.press('Take the tour');
    const steps = [/What the GPU samples/, /distance/, /Eviction/, /fade/, /Tiles/];
    const sides = [[], ['distance', 'feedback'], [], ['fade 1', 'fade 0'], ['tiles', 'no tiles']];
    for (const [at, title] of steps.entries()) {
      await expect.poll(async () => (await texts('#guide h1'))[0], POLL).toMatch(title);
      expect(await texts('#wipe:not([hidden]) b')).toEqual(sides[at]);
      const { coveredShare, cutOff } = await demo.layout();
      expect([at, cutOff, coveredShare < 0.5 || coveredShare]).toEqual([at, [], true]);
      // Three pictures of the gallery take a software GPU long.
      if (size === SCREENS.phone && [1, 4].includes(at)) {
        await demo.settle();
        const lead = async () => {
          const [left, right] = (await texts('#wipe output[title]')).map((text) => Number(/[\d.]+/.exec(text) ?? 99));
          return at === 1 ? right - left : left - right;
        };
        await expect.poll(lead, POLL).toBeGreaterThan(5);
      }
      await page.keyboard.press('Enter');
    }
    await expect.poll(() => page.url(), POLL).toMatch(/scene=\/scene-.*budget=5&.*camera=0,0,0,/);
    expect((await demo.textures()).length).toBe(2);
  });

  test('with no WebGPU there is a picture, the reason, and a way to a WebGL example', async () => {
    const beforeLoad = () => {
      delete Navigator.prototype.gpu;
      addEventListener('unhandledrejection', (event) => event.preventDefault());
    };
    const { page } = await gpu.page('/', { ...size, beforeLoad });
    await page.waitForFunction(() => document.querySelector('#fatal img')?.naturalWidth > 0);
    expect(await page.$eval('#fatal p', ({ textContent }) => textContent)).toMatch(/needs WebGPU.*does not offer/);
    const { x, y } = await (await page.$('#fatal')).boundingBox();
    expect(Math.min(x, y)).toBeGreaterThanOrEqual(0);
    await Promise.all([page.waitForNavigation(), page.click('::-p-text(open the WebGL example)')]);
    await page.waitForSelector('::-p-text(MiB resident)');
  });
});

test('in the start view, 4 MiB looks plainly worse than 256', async () => {
  const demo = await gpu.demo({}, SCREENS.phone);
  await demo.settle();
  const sharpPicture = await demo.picture();
  await demo.command('Budget 4');
  await demo.settle();
  expect(psnr(sharpPicture, await demo.picture())).toBeLessThan(28);
});
