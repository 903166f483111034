import { GL, type Gl } from './context-state.ts';

const POLL_MS = 2;

/** Resolves once the GPU has done all that has been asked of it so far, or the context is lost. It never stalls. */
export async function whenDone(raw: Gl): Promise<void> {
  const fence = raw.fenceSync(GL.SYNC_GPU_COMMANDS_COMPLETE, 0);
  raw.flush();
  // The answer is null for a fence from before a loss.
  do await new Promise((resume) => setTimeout(resume, POLL_MS));
  while (fence && !raw.isContextLost() && raw.getSyncParameter(fence, GL.SYNC_STATUS) === GL.UNSIGNALED);
  raw.deleteSync(fence);
}
