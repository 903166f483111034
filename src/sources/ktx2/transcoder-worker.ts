// The worker for all that not every app needs: KTX2's codecs, and images in a browser that does not give their texels.
import { serve } from '../../threads/serve.ts';
import { withAssessment } from '../compress/assess.ts';
import type { ImageJob } from '../image/decode.ts';
import { decodeImageAnyhow } from '../image/decode-anyhow.ts';
import { decodeKtx2Level, type Ktx2Job } from './decode-level.ts';

serve(
  async (job: Ktx2Job | ImageJob) =>
    'image' in job ? withAssessment(await decodeImageAnyhow(job), job) : decodeKtx2Level(job),
  ({ levels }) => levels,
);
