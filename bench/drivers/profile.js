import { mkdirSync, writeFileSync } from 'node:fs';

const FOLDER = 'out/profiles';
const SAMPLE_MICROSECONDS = 200;
/** An unminified bundle marks where each source file begins. */
const SOURCE_MARK = /^\/\/(#region)? \S+\.[jt]s$/;

/** Writes a CPU profile of the page during `work`, and prints the functions that take most of a frame by themselves. */
export async function profiled(page, name, frames, work) {
  const session = await page.createCDPSession();
  await session.send('Profiler.enable');
  await session.send('Profiler.setSamplingInterval', { interval: SAMPLE_MICROSECONDS });
  await session.send('Profiler.start');
  await work();
  const { profile } = await session.send('Profiler.stop');
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${FOLDER}/${name}.cpuprofile`, JSON.stringify(profile));

  const urls = new Set(profile.nodes.map(({ callFrame }) => callFrame.url).filter((url) => url.endsWith('.js')));
  const scripts = new Map();
  for (const url of urls) scripts.set(url, (await (await fetch(url)).text()).split('\n'));
  const labels = new Map();
  for (const { id, callFrame } of profile.nodes) {
    const mark = scripts
      .get(callFrame.url)
      ?.findLast((line, at) => at <= callFrame.lineNumber && SOURCE_MARK.test(line));
    labels.set(id, `${callFrame.functionName || '(anonymous)'}  ${mark?.split(' ')[1] ?? ''}`);
  }
  const times = new Map();
  for (const [at, id] of profile.samples.entries())
    times.set(labels.get(id), (times.get(labels.get(id)) ?? 0) + profile.timeDeltas[at] / 1000 / frames);
  const all = [...times].filter(([label]) => !label.startsWith('(idle)')).sort((a, b) => b[1] - a[1]);
  const ours = all.filter(([label]) => label.includes(' src/'));
  for (const [title, rows] of Object.entries({ 'all functions': all, "mipstream's functions": ours })) {
    const total = rows.reduce((sum, [, time]) => sum + time, 0);
    console.log(`\n${FOLDER}/${name}.cpuprofile, ${title}: ${total.toFixed(3)} ms a frame`);
    for (const [label, time] of rows.slice(0, 20)) console.log(`${time.toFixed(3).padStart(8)}  ${label}`);
  }
}
