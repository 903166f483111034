import { describe, expect, test } from 'vitest';
import { pathFromJson } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import { psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { catchDownloads, downloaded, panelsOf } from '../support/panels.js';
import { cameraAt, named } from '../support/squares.js';
import { greyLevels, levelOfGrey } from '../support/texture-files.js';

const gpu = useBrowser();
const GREY = greyLevels(1024);
const MARKUP = '<img src=x onerror="window.hacked=1">.ktx2';
const FORMULA = '=SUM(1,2).ktx2';
const WINDOW = { width: 1280, height: 720 };

/** On a small canvas: level 1 on the left, level 3 on the right, and one out of view. */
function openPair(parameters, options) {
  const squares = [
    { baseColor: 'near.ktx2', pixels: 100, uvScale: 1 / 4, at: [-60, 0] },
    { baseColor: MARKUP, emissive: MARKUP, pixels: 100, at: [60, 0] },
    { baseColor: FORMULA, at: [2000, 0] },
  ];
  return gpu.squares(squares, named(['near.ktx2', MARKUP, FORMULA], GREY), parameters, options);
}

async function levelsAfter(demo, line) {
  await demo.command(line);
  await demo.settle();
  return Object.values(await demo.levels('wantedLevel'));
}

test('console commands change what is streamed, in any letter case', async () => {
  const demo = await openPair();
  expect(await levelsAfter(demo, 'trackTEXTURE sum')).toEqual([1, 3, 4]);
  expect(await levelsAfter(demo, 'forcetexture SUM(1,2) 5')).toEqual([1, 3, 0]);
  expect(await demo.command('ListTrackedTextures')).toMatch(/Changes:.*resident 0.*forced/s);
  expect(await demo.command('UntrackTexture sum')).toMatch(/No longer/);
  await demo.step(6);
  expect(await levelsAfter(demo, 'ForceMip 2')).toEqual([2, 2, 2]);
  expect(levelOfGrey((await demo.picture()).at(68, 128)[0])).toBe(2);
  expect(await levelsAfter(demo, ' FORCEMIP  Off ')).toEqual([1, 3, 4]);
  await demo.command('Budget 0.5');
  await demo.step(0);
  expect((await demo.memory()).bytes).toBeLessThanOrEqual(0.5 * MIB);
  expect(await demo.command('DumpTextureStreamingStats')).toMatch(
    /Panics +1.*near\.ktx2: \d levels short over 10000 pixels \((budget|loading)\)/s,
  );
});

test('console reports, help and mistakes', async () => {
  const demo = await openPair({ mode: 'hybrid' });
  await demo.settle();
  const csv = (await demo.command('ListStreamingTextures')).split('\n');
  expect(csv[1]).toMatch(/^near\.ktx2,world,feedback,1024,1024,rgba8unorm-srgb,1,1,1,1,1398100,/);
  expect(csv[3]).toMatch(/^"'=SUM\(1,2\)\.ktx2",world/);
  expect((await demo.command('ListStreamingTextures NEAR')).split('\n')).toHaveLength(2);
  const answers = {
    'InvestigateTexture near':
      /Decided by +feedback.*Feedback +LOD 1\.3\d over 10000 pixels.*Static +LOD 1\.\d\d.*User +material 0, slot 0: 1 instances/s,
    // Two slots, but each pixel once.
    'InvestigateTexture img': /over 10000 pixels.*slot 0.*slot 4/s,
    'stat streaming': /Pool +1\.4 MiB of 256\.0 MiB/,
    'stat  StreamingDetails': /Textures by level +1: 1, 3: 1, 4: 1.*Instances +3/s,
    ListTextures: /near\.ktx2 +rgba8unorm-srgb +1024×1024 +512×512/,
    TextureGroups: /world +3 .*character/s,
    help: /ForceTexture part seconds/,
    'Budget lots': /Usage: Budget MiB/,
    'ForceTexture near': /Usage: ForceTexture/,
    'InvestigateTexture nothing': /No texture matches "nothing"/,
    frobnicate: /Unknown command.*help/,
  };
  for (const [line, answer] of Object.entries(answers)) expect(await demo.command(line)).toMatch(answer);
});

test('the controls act on real textures, and byte statistics equal the independent count in every update [long]', async () => {
  const page = await gpu.library();
  const url = `${gpu.serve({ 'a.ktx2': GREY })}/a.ktx2`;
  const result = await page.run(async (url) => {
    const host = await createHost({ budgetBytes: 40 * 2 ** 20, uploadBytesPerFrame: 2 ** 20 });
    const { streamer } = host;
    const add = (name, group) => streamer.addTexture(mipstream.fileSource(url), { name, group });
    const textures = [add('sky', 'skybox'), add('icons', 'ui'), add('spark'), add('door'), add('idle')];
    streamer.addMaterial({ name: 'oak', slots: [{ texture: textures[3] }] });
    streamer.markDrawn(textures[2]);
    streamer.force('oak', 10);
    let loaded;
    streamer.whenLoaded().then((value) => {
      loaded = value;
    });
    const counts = { mismatches: 0, mostTemporary: 0 };
    await host.until(() => {
      const { poolBytes, residentBytes, temporaryBytes } = streamer.statistics();
      counts.mismatches += Number(poolBytes !== gpuSpy.bytes || residentBytes + temporaryBytes !== gpuSpy.bytes);
      counts.mostTemporary = Math.max(counts.mostTemporary, temporaryBytes);
      return loaded;
    });
    return {
      ...counts,
      loaded,
      uploaded: gpuSpy.uploaded,
      levels: textures.map((texture) => texture.residentLevel),
      stats: streamer.statistics(),
    };
  }, url);
  const [whole, tail] = [5_592_404, 21_844];
  expect(result).toMatchObject({
    mismatches: 0,
    loaded: { complete: true, overBudget: false },
    levels: [0, 0, 0, 0, 4],
  });
  expect(result.mostTemporary).toBeGreaterThanOrEqual(whole);
  expect(result.stats).toMatchObject({
    residentBytes: 4 * whole + tail,
    streamedTotalBytes: result.uploaded,
    diskBytes: 5 * GREY.length,
    nonStreamingBytes: whole,
    residentBytesByType: { forced: 2 * whole, lastRenderTime: whole, none: whole + tail },
    residentBytesByGroup: { skybox: whole, ui: whole, world: 2 * whole + tail },
  });
});

test('each debug view paints the colours of its legend [long]', async () => {
  // The channels in order of strength tell the legend's colours apart, however they are shaded.
  const hueOf = (color) =>
    Math.max(...color) - Math.min(...color) < 24
      ? 'grey'
      : [...'rgb'].sort((a, b) => color['rgb'.indexOf(b)] - color['rgb'.indexOf(a)]).join('');
  const expected = {
    resident: ['grb', 'bgr'],
    sampled: ['grb', 'bgr'],
    missing: ['grey', 'grey'],
    estimate: ['grey', 'grey'],
    type: ['gbr', 'gbr'],
  };
  for (const [view, hues] of Object.entries(expected)) {
    const demo = await openPair({ view });
    await demo.settle();
    const { at } = await demo.picture();
    expect([view, hueOf(at(68, 128)), hueOf(at(188, 128))]).toEqual([view, ...hues]);
  }
  const starved = await openPair({ view: 'missing', budget: 0.7 });
  await starved.settle();
  expect(hueOf((await starved.picture()).at(68, 128))).toBe('rgb');
  const fading = await openPair({ view: 'fade' });
  while ((await fading.levels())['near.ktx2'] !== 1) await fading.step(0);
  expect(hueOf((await fading.picture()).at(68, 128))).toBe('brg');
});

test('frozen streaming keeps its levels as the camera moves [long]', async () => {
  const demo = await openPair({ gui: 1, tab: 'controls' }, WINDOW);
  const freeze = async () => (await panelsOf(demo.page).control('Freeze')).click();
  await demo.settle();
  const before = await demo.levels();
  await freeze();
  await demo.setCamera(cameraAt(0.2, 15.6));
  await demo.settle();
  expect(await demo.levels()).toEqual(before);
  await freeze();
  await demo.settle();
  expect((await demo.levels())[FORMULA]).toBe(0);
});

test('the wipe shows the full picture on its right [long]', async () => {
  const square = [{ baseColor: 'a.ktx2', pixels: 256, uvScale: 1 / 4 }];
  const demo = await gpu.squares(square, { 'a.ktx2': GREY }, { budget: 0.5, compare: 'full', wipe: 0.25 });
  await demo.settle();
  const { at } = await demo.picture();
  expect([63, 64].map((x) => levelOfGrey(at(x, 128)[0]))).toEqual([2, 0]);
});

test('simulated latency holds loads back, and a long readback delay hands hybrid to the estimator [long]', async () => {
  const slow = await openPair({ latency: 60_000 });
  await slow.page.waitForFunction(() => demo.textures()[0]?.width > 0);
  for (let frame = 0; frame < 10; frame++) await slow.step(0.1);
  expect(await slow.command('stat streamingdetails')).toMatch(/Resident +0 B.*loading 3/s);
  const late = await openPair({ mode: 'hybrid', readbackDelay: 120 });
  await late.settle();
  expect(await late.command('InvestigateTexture near')).toMatch(/Decided by +static/);
});

describe('with a pointer and a keyboard [long]', () => {
  const textOf = (page, selector) => panelsOf(page).texts(selector);

  test('the panel changes the settings, and the address opens them again', async () => {
    const demo = await openPair({ gui: 1 }, WINDOW);
    const { page } = demo;
    await demo.settle();
    const panels = panelsOf(page);
    await panels.enter('Budget, MiB', 2);
    await panels.press('controls');
    await panels.choose('View', 'missing');
    await page.waitForFunction(() => location.search.includes('budget=2&') && location.search.includes('view=missing'));
    expect(await textOf(page, '#legend b')).toEqual(['Levels that a pixel is missing']);
    await demo.settle();
    expect((await demo.memory()).bytes).toBeLessThanOrEqual(2 * MIB);
    const shared = await gpu.demo({ ...Object.fromEntries(new URL(page.url()).searchParams), gui: 0 }, WINDOW);
    await shared.settle();
    expect(await shared.levels('grantedLevel')).toEqual(await demo.levels('grantedLevel'));
  });

  test('a recorded camera path is saved in the form that measure reads', async () => {
    const demo = await openPair({ gui: 1, tab: 'controls' }, { ...WINDOW, beforeLoad: catchDownloads });
    await demo.ready();
    const { press } = panelsOf(demo.page);
    await press('Record a camera path');
    // The address and the recorder both follow the camera four times a second.
    for (const distance of [2, 3]) {
      await demo.setCamera(cameraAt(distance));
      await demo.page.waitForFunction((z) => location.search.includes(`camera=0,0,${z},`), {}, distance - 1);
    }
    await demo.setCamera(cameraAt(4));
    await demo.page.waitForFunction(() => location.search.includes('camera=0,0,3,'));
    await press('Stop, and save');
    const depths = pathFromJson(JSON.parse(await downloaded(demo.page, 'camera-path.json'))).map(
      ({ position }) => position[2],
    );
    expect([depths[0], depths.at(-1) >= 2]).toEqual([0, true]);
  });

  test('the table sorts and filters, the console completes, and names stay text', async () => {
    const demo = await openPair({ gui: 1 }, WINDOW);
    const { page } = demo;
    await demo.settle();
    await panelsOf(page).press('textures');
    const names = () => textOf(page, '#textures td:first-child');
    expect(await names()).toEqual(['near.ktx2', MARKUP, FORMULA]);
    await panelsOf(page).press('Bytes');
    expect(await names()).toEqual([FORMULA, MARKUP, 'near.ktx2']);
    await page.type('>>> #textures input', 'IMG');
    expect(await names()).toEqual([MARKUP]);
    await page.click('>>> #textures td button');
    expect((await textOf(page, '#console pre')).at(-1)).toContain(`\n${MARKUP}\n`);

    await page.click('>>> #console input');
    for (const [text, key] of [
      ['forcet', 'Tab'],
      [' sum', 'Tab'],
      [' 9', 'Enter'],
    ]) {
      await page.keyboard.type(text);
      await page.keyboard.press(key);
    }
    expect((await textOf(page, '#console pre')).at(-1)).toBe(`> ForceTexture ${FORMULA} 9\nForced 1 texture for 9 s.`);
    await page.keyboard.press('ArrowUp');
    expect(await page.$eval('>>> #console input', (input) => input.value)).toContain(FORMULA);
    await page.mouse.click(640 - 169, 360);
    expect((await textOf(page, '#console pre')).at(-1)).toMatch(/^> InvestigateTexture "near\.ktx2"/);
    await panelsOf(page).press('diagnostics');
    expect((await textOf(page, '#diagnostics b')).slice(0, 2)).toEqual([
      'Blurred now: nothing',
      'Needs attention: nothing',
    ]);
    await demo.command('ForceMip 4');
    await demo.settle();
    await page.waitForSelector('>>> #diagnostics button');
    expect(await textOf(page, '#diagnostics button')).toContain(MARKUP);
    expect(await page.evaluate(() => [window.hacked ?? 'safe', document.images.length])).toEqual(['safe', 0]);
    expect(await page.$$('>>> img')).toEqual([]);
  });
});

test('the gallery shows every stream type but orphaned at work, and pre-streams its teleport [long]', async () => {
  const demo = await gpu.demo({ scene: 'gallery-small', mode: 'hybrid' }, { width: 320, height: 180 });
  await demo.settle();
  const csv = await demo.command('ListStreamingTextures');
  for (const row of [
    /^sky,skybox,forced/m,
    /lightmap,lightmap,feedback/,
    /^attendant gown.*,character,/m,
    /^dust particle,world,lastRenderTime/m,
  ])
    expect(csv).toMatch(row);
  const wanted = async () =>
    Object.entries(await demo.levels('wantedLevel'))
      .filter(([name]) => name.startsWith('room 2 '))
      .reduce((sum, [, level]) => sum + level, 0);
  const [before, picture] = [await wanted(), await demo.picture()];
  await demo.page.keyboard.press('KeyT');
  await demo.settle();
  expect(await wanted()).toBeLessThan(before);
  expect(psnr(await demo.picture(), picture)).toBeGreaterThan(40);
  await demo.step(2.1);
  expect(psnr(await demo.picture(), picture)).toBeLessThan(20);
});
