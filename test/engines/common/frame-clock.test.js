import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { FrameClock } from '../../../src/engines/common/clock/frame-clock.ts';
import { NamedViews } from '../../../src/engines/common/clock/named-views.ts';
import { OnDemand } from '../../../src/engines/common/clock/on-demand.ts';
import { Waits } from '../../../src/engines/common/clock/waits.ts';
import { Scans } from '../../../src/engines/common/scene/scans.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('the frame clock', () => {
  const [first, second] = [{}, {}];
  const CALLS = {
    u: (clock) => clock.updated(first, false),
    v: (clock) => clock.updated(second, false),
    s: (clock) => clock.updated(first, true),
    r: (clock) => clock.rendered(),
  };

  // A word is one script: `u` and `v` update for two cameras, `s` passes the seconds, `r` renders. A capital begins a frame.
  test.each([
    ['a loop', 'Ur Ur'],
    ['a loop with no update', 'Rr Rr'],
    ['an update for each camera', 'Urvr Uvrr'],
    ['two frames in one script', 'UrUr'],
    ['an update that is drawn in a later script', 'U rr R'],
    ['an update after the render', 'Ru rU rU'],
    ["the app's own clock", 'Sr r r Sr'],
    ['a return to real time', 'Sr Ur R'],
  ])('%s', async (_, scripts) => {
    const ends = vi.fn();
    const clock = new FrameClock(ends);
    const seen = [];
    for (const script of scripts.toLowerCase().split(' ')) {
      seen.push([...script].map((call) => (CALLS[call](clock) ? call.toUpperCase() : call)).join(''));
      await Promise.resolve();
    }
    expect(seen.join(' ')).toBe(scripts);
    expect(ends).toHaveBeenCalledTimes(seen.length);
  });

  test('keeps real time, and finds the app idle a tenth of a second after its last frame', () => {
    const clock = new FrameClock(() => {});
    expect(clock.isAppIdle).toBe(true);
    clock.rendered();
    vi.advanceTimersByTime(100);
    expect([clock.isAppIdle, clock.takeSeconds(), clock.takeSeconds()]).toEqual([false, 0.1, 0]);
    vi.advanceTimersByTime(1);
    expect(clock.isAppIdle).toBe(true);
  });
});

describe('waits', () => {
  /** `tasks` stands for the browser's queue of messages, which a hidden tab does not hold back. */
  function rig(step = () => {}) {
    const tasks = [];
    const host = { step: vi.fn(step), fault: vi.fn() };
    const waits = new Waits(host, (run) => tasks.push(run));
    const runTasks = async () => {
      for (await null; tasks.length > 0; await null) tasks.shift()();
    };
    return { waits, host, runTasks };
  }

  test('step once for any news, with no timer, and leave none behind', async () => {
    const { waits, host, runTasks } = rig();
    const done = vi.fn();
    waits.wake();
    void waits.until(() => host.step.mock.calls.length === 2).then(done);
    await runTasks();
    expect([host.step.mock.calls, done.mock.calls.length]).toEqual([[['news']], 0]);
    for (let count = 0; count < 3; count++) waits.wake();
    await runTasks();
    expect([host.step.mock.calls.length, done.mock.calls.length, vi.getTimerCount()]).toEqual([2, 1, 0]);
  });

  test('go on when the answer that a step awaits has come', async () => {
    let steps = 0;
    const { waits, runTasks } = rig(() => (++steps < 4 ? Promise.resolve() : undefined));
    void waits.until(() => false);
    await runTasks();
    expect(steps).toBe(4);
  });

  test('let time pass while there is no news', async () => {
    const { waits, host, runTasks } = rig();
    void waits.until(() => false);
    await runTasks();
    vi.advanceTimersByTime(95);
    expect(host.step.mock.calls.flat()).toEqual(['news', 'time', 'time', 'time']);
  });

  test('outlive a step that throws', async () => {
    let steps = 0;
    const { waits, host, runTasks } = rig(() => {
      if (++steps === 1) throw new Error('once');
    });
    const waiting = waits.until(() => steps === 2);
    await runTasks();
    waits.wake();
    await runTasks();
    await waiting;
    expect(host.fault.mock.calls).toEqual([[new Error('once')]]);
  });

  test('last as long as a promise, and all resolve at the end', async () => {
    const { waits, host, runTasks } = rig();
    await expect(waits.during(Promise.reject(new Error('no')))).rejects.toThrow('no');
    expect(vi.getTimerCount()).toBe(0);
    const waiting = waits.until(() => false);
    waits.end();
    await Promise.all([waiting, waits.until(() => false), runTasks()]);
    expect([host.step.mock.calls, vi.getTimerCount()]).toEqual([[], 0]);
  });
});

describe('an app that draws on demand', () => {
  function rig() {
    const host = { isAhead: vi.fn(() => false), rested: vi.fn() };
    const asked = vi.fn();
    return { host, asked, demand: new OnDemand(asked, host) };
  }

  test('is asked once between two frames, not before the first, and not after the end', () => {
    const { demand, asked } = rig();
    const counts = [() => {}, () => demand.frameBegan(), () => {}, () => demand.frameBegan(), () => demand.end()].map(
      (event) => {
        event();
        demand.ask();
        return asked.mock.calls.length;
      },
    );
    demand.frameBegan();
    demand.ask();
    expect([...counts, asked.mock.calls.length]).toEqual([0, 1, 1, 2, 2, 2]);
  });

  test('is asked after its script, if the streamer has not heard of all', () => {
    const { demand, asked, host } = rig();
    host.isAhead.mockReturnValue(true);
    demand.frameBegan();
    demand.check();
    expect(asked).not.toHaveBeenCalled();
    vi.advanceTimersByTime(1);
    expect([asked.mock.calls.length, vi.getTimerCount()]).toEqual([1, 0]);
  });

  test('rests only when its frames have stopped, and the host hears whether any was its own', () => {
    const { demand, host } = rig();
    const frame = (ms) => {
      demand.frameBegan();
      demand.check();
      vi.advanceTimersByTime(ms);
    };
    for (let count = 0; count < 5; count++) frame(60);
    expect(host.rested).not.toHaveBeenCalled();
    frame(110);
    demand.ask();
    frame(110);
    expect(host.rested.mock.calls).toEqual([[true], [false]]);
  });
});

test('a scene that is named three times and not drawn is left undrawn, and a dry render does not count', () => {
  const named = new NamedViews();
  const [scene, camera] = [{}, {}];
  const seen = [undefined, true, true, false].map((isDry) => {
    const isLeft = named.isLeftUndrawn(named.name(scene, camera));
    if (isDry !== undefined) named.drawn(scene, isDry);
    return isLeft;
  });
  expect([...seen, named.isLeftUndrawn(named.name(scene, camera))]).toEqual([false, false, true, true, false]);
});

describe('scans', () => {
  function rig(scan) {
    const tracker = { isBehind: false, place() {}, scan: vi.fn(scan), hasChanged: () => true };
    const host = { track: () => tracker, changed: vi.fn(), failed: vi.fn() };
    const [scans, scene] = [new Scans(host), {}];
    const draw = (frames) => {
      for (let frame = 0; frame < frames; frame++) {
        scans.drawn(scene, false);
        scans.advance(1 / 64);
      }
    };
    return { scans, scene, tracker, host, draw };
  }

  test('look at a still scene five times a second, and not at all while it is not drawn', () => {
    const { scans, tracker, draw } = rig(() => false);
    draw(53);
    scans.advance(10);
    expect(tracker.scan).toHaveBeenCalledTimes(5);
  });

  test('look at a moving one ten times a second, and say in each frame that it moves', () => {
    const { tracker, host, draw } = rig(() => true);
    draw(64);
    expect([tracker.scan.mock.calls.length, host.changed.mock.calls.length]).toEqual([10, 64]);
  });

  test('are not made by asking whether anything has changed', () => {
    const { scans, tracker, host, draw } = rig(() => false);
    draw(1);
    expect([scans.haveChanged(), tracker.scan.mock.calls.length, host.changed.mock.calls.length]).toEqual([true, 1, 0]);
  });

  test('give a scene up while its scan throws', () => {
    const { scans, scene, tracker, host, draw } = rig(() => false);
    tracker.scan.mockImplementationOnce(() => JSON.parse('?'));
    draw(1);
    expect([scans.knowledgeOf(scene) === 'unreadable', scans.haveChanged(), host.failed.mock.calls.length]).toEqual([
      true,
      false,
      1,
    ]);
    draw(13);
    expect(scans.knowledgeOf(scene) === 'unreadable').toBe(false);
  });
});
