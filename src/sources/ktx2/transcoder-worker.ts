// The worker for all that not every app needs: KTX2's codecs, and images in a browser that does not give their texels.
import { progressListeners } from '../../model/progress.ts';
import { reportProgress, serve } from '../../threads/serve.ts';
import { runAnyJob } from '../any-job.ts';

// The first job downloads the transcoder, which takes long on a slow link.
progressListeners.add(reportProgress);
serve(runAnyJob, ({ levels }) => levels);
