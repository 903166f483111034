import { ProgressBar } from '../../src/cli/progress-bar.ts';
import { createRig } from '../../test/support/rig.js';
import { soak } from '../../test/support/soak.js';
import { runBenchmark } from './harness.js';

const frames = Number(process.argv[2] ?? 20_000);

await runBenchmark(
  async ({ browser, server, expectThat }) => {
    const rig = Object.assign(createRig(), { browser, server });
    const bar = new ProgressBar(`${frames} frames`);
    const result = await soak(rig, frames, (fraction) => bar.update(fraction));
    bar.finish();
    console.log(result);
    await rig.closePages();
    expectThat(result.overBudgetFrames === 0, 'the budget');
    expectThat(result.gpuBytesAfter === result.gpuBytesBefore, 'the GPU bytes');
    expectThat(result.heapGrowthBytes < result.heapToleranceBytes, 'the heap');
  },
  { needsData: false },
);
