// `hybrid` settles in each view in turn, which checks the replay. It times `update`, and counts the page's own calls
// that upload or decode.
import type { Camera } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import type { Reference } from '../replay/reference.ts';
import type { Rig } from '../rig.ts';
import { type Spread, spreadOf } from '../spread.ts';
import { meanSquaredError, sharpnessOf } from '../truth/samples.ts';
import { MainThreadSpy } from './spies.ts';

/** A real streamer with real files and GPU textures, settled in each view in turn. */
export interface Tour {
  /** Like every size here but the uploads, in MiB. */
  budget: number;
  peak: number;
  stops: { view: string; resident: number; blur: number; squaredError: number }[];
  /** Of the updates that uploaded something. */
  updateMilliseconds: Spread;
  largestUploadBytes: number;
  uploadCapBytes: number;
  mainThreadDecodes: number;
}

export async function tour(
  rig: Rig,
  reference: Reference,
  views: Record<string, Camera>,
  budget: number,
): Promise<Tour> {
  const { streamer } = rig;
  const spy = new MainThreadSpy();
  const milliseconds: number[] = [];
  const stops: Tour['stops'] = [];
  let [peak, largestUploadBytes] = [0, 0];
  streamer.configure({ budgetBytes: budget * MIB });
  rig.onUpdate = (time) => {
    const { poolBytes, streamedFrameBytes } = streamer.statistics();
    if (streamedFrameBytes > 0) milliseconds.push(time);
    peak = Math.max(peak, poolBytes / MIB);
    largestUploadBytes = Math.max(largestUploadBytes, spy.uploadedBytes);
    spy.uploadedBytes = 0;
  };
  try {
    for (const [view, camera] of Object.entries(views)) {
      reference.pose(camera);
      rig.look(camera);
      await rig.settle();
      const shown = rig.textures.map(({ shownLevel }) => shownLevel);
      stops.push({
        view,
        resident: streamer.statistics().residentBytes / MIB,
        blur: sharpnessOf(await reference.samples(), shown).blur,
        squaredError: meanSquaredError(await rig.picture(), await reference.picture()),
      });
    }
  } finally {
    spy.stop();
    rig.onUpdate = () => {};
  }
  return {
    budget,
    peak,
    stops,
    updateMilliseconds: spreadOf(milliseconds),
    largestUploadBytes,
    uploadCapBytes: streamer.settings.uploadBytesPerFrame,
    mainThreadDecodes: spy.decodes,
  };
}
