import { expect, test } from 'vitest';
import { Simulation } from '../support/simulation.js';

const outcomeOf = (wait) => Promise.race([wait, new Promise((resolve) => setImmediate(resolve, 'still waiting'))]);

function waitingSimulation(settings) {
  const simulation = new Simulation(settings);
  const texture = simulation.add({ lod: 0, estimate: 0 });
  return { simulation, texture, wait: (options = {}) => simulation.loop.waiters.add(options, simulation.loop.now) };
}

test("an onProgress that throws does not lose the others' waits", async () => {
  const { simulation, wait } = waitingSimulation();
  let calls = 0;
  const onProgress = () => {
    if (calls++ === 0) throw new Error('from the app');
  };
  const waits = [wait({ onProgress }), wait()];
  expect(() => simulation.run(2)).toThrow('from the app');
  simulation.run(300);
  expect(await outcomeOf(Promise.all(waits))).toMatchObject([{ complete: true }, { complete: true }]);
});

test('every wait ends when an onProgress destroys the streamer', async () => {
  const { simulation, wait } = waitingSimulation();
  const waits = [wait({ onProgress: () => simulation.loop.waiters.abandon() }), wait()];
  simulation.run(2);
  expect(await outcomeOf(Promise.all(waits))).toMatchObject([{ complete: false }, { complete: false }]);
});

test('a time limit runs out while the device is lost', async () => {
  const { simulation, wait } = waitingSimulation();
  const limited = wait({ timeoutSeconds: 1 });
  simulation.loop.idle(0.6, [simulation.view]);
  expect(await outcomeOf(limited)).toBe('still waiting');
  simulation.loop.idle(0.6, [simulation.view]);
  expect(await outcomeOf(limited)).toMatchObject({ complete: false });
});

test('a wait ends although demand was frozen while it was a guess', async () => {
  const { simulation, texture, wait } = waitingSimulation();
  simulation.run(2);
  simulation.configure({ frozen: true });
  const loaded = wait();
  simulation.run(300);
  expect(texture.state.claim).toBe('guess');
  expect(await outcomeOf(loaded)).toMatchObject({ complete: true });
});
