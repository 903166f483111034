import { inTurn, waitFor } from './progress.ts';
import { messageOf, RecoverableError } from './source.ts';

/**
 * Loads a part of the library when it is first needed, and again after a failure. A browser may remember a failed
 * import for good, so a later try asks for the URL that the error named under another name.
 */
export function lazily<Module>(what: string, load: () => Promise<Module>): (signal?: AbortSignal) => Promise<Module> {
  let loading: Promise<Module> | undefined;
  let failures = 0;
  const loadAnew = (error: unknown): Promise<Module> => {
    const url = /imported module: (http[^?\s]+)/.exec(messageOf(error))?.[1];
    return url
      ? import(/* @vite-ignore */ /* webpackIgnore: true */ `${url}?retry=${++failures}`)
      : Promise.reject(error);
  };
  return (signal) => {
    loading ??= load()
      .catch(loadAnew)
      .catch((error: unknown) => {
        loading = undefined;
        throw new RecoverableError(`mipstream's ${what} did not load: ${messageOf(error)}`, 'retry');
      });
    return waitFor(loading, signal, inTurn(`the script of mipstream's ${what}`));
  };
}
