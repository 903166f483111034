// The image worker of a streamer with `compress`.
import { serve } from '../../threads/serve.ts';
import { decodeImage, type ImageJob } from '../image/decode.ts';
import { withAssessment } from './assess.ts';

serve(
  async (job: ImageJob) => withAssessment(await decodeImage(job), job),
  (decoded) => decoded?.levels ?? [],
);
