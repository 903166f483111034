import { type CameraPath, cameraAt, durationOf } from '../../scenes/camera-path.ts';
import { MIB } from '../../src/model/bytes.ts';
import { type Form, FRAME_SECONDS } from '../plan.ts';
import { TRUTH_STRIDE } from '../replay/film.ts';
import type { Reference } from '../replay/reference.ts';
import { Rig } from '../rig.ts';
import { meanSquaredError, psnrOf } from '../truth/samples.ts';

const MODES = ['distance', 'feedback', 'hybrid'] as const;

/** The PSNR of a real streamer's frames in each mode, against those with every level. It compares the frames that a film does. */
export async function walkForReal(reference: Reference, form: Form, path: CameraPath, budget: number) {
  const { device, posed } = reference.rig;
  const rigs = MODES.map((mode) => new Rig(device, posed, form, { mode, budgetBytes: budget * MIB }));
  const errors = rigs.map((): number[] => []);
  for (let frame = 0; frame * FRAME_SECONDS <= durationOf(path); frame++) {
    const camera = cameraAt(path, frame * FRAME_SECONDS);
    reference.pose(camera);
    const sharp = frame > 0 && frame % TRUTH_STRIDE === 0 ? await reference.picture() : undefined;
    for (const [at, rig] of rigs.entries()) {
      rig.look(camera);
      if (frame === 0) await rig.settle();
      else await rig.timeFrame(FRAME_SECONDS, false);
      if (sharp) errors[at].push(meanSquaredError(await rig.picture(), sharp));
    }
  }
  for (const rig of rigs) rig.destroy();
  return errors.map(psnrOf);
}
