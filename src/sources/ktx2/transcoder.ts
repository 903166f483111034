import { messageOf, RecoverableError } from '../../model/source.ts';
import { concatBytes } from '../files/byte-file.ts';
import { HttpFile } from '../files/http-file.ts';

interface BasisFile {
  isValid(): boolean;
  getLayers(): number;
  getFaces(): number;
  startTranscoding(): number;
  getImageTranscodedSizeInBytes(level: number, layer: number, face: number, target: number): number;
  transcodeImage(to: Uint8Array, ...levelLayerFaceTargetAndOptions: number[]): number;
  close(): void;
  delete(): void;
}

export interface BasisModule {
  KTX2File: new (bytes: Uint8Array) => BasisFile;
  initializeBasis(): void;
}

declare const trustedTypes: { createPolicy(name: string, rules: { createScript(script: string): string }): unknown };

const REMEDY =
  'If your bundler does not copy it, serve basis_transcoder.js and .wasm from mipstream/dist/package, and give their folder as transcoderUrl';

let loading: Promise<BasisModule> | undefined;

/** The Basis Universal transcoder, fetched the first time that a file needs it. */
export function loadTranscoder(urls: readonly string[] | undefined): Promise<BasisModule> {
  loading ??= (async () => {
    if (!urls) throw new Error(`the Basis transcoder cannot be found. ${REMEDY}`);
    const [script, wasmBinary] = await Promise.all(urls.map(fetchPart));
    return startTranscoder(new TextDecoder().decode(script), { wasmBinary });
  })().catch((error: unknown) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

/** The script is a classic one, which a module worker cannot import. */
async function startTranscoder(script: string, settings: object): Promise<BasisModule> {
  try {
    // The script makes functions from text itself, so only a default policy will do. A page's own is never touched.
    if ('WorkerGlobalScope' in globalThis) trustedTypes.createPolicy('default', { createScript: String });
  } catch {
    // There are no Trusted Types here, or the next line will say that they forbid it.
  }
  try {
    const create = new Function(`${script}\nreturn BASIS;`)() as (settings: object) => Promise<BasisModule>;
    const basis = await create(settings);
    basis.initializeBasis();
    return basis;
  } catch (error) {
    throw new Error(`the Basis transcoder did not start: ${messageOf(error)}`);
  }
}

async function fetchPart(url: string): Promise<ArrayBuffer> {
  const file = new HttpFile(url, {});
  try {
    const part = await file.whole();
    if (/^\s*</.test(await part.slice(0, 64).text())) throw new Error('the server answered with an HTML page');
    return await part.arrayBuffer();
  } catch (error) {
    file.doubt();
    const message = `the Basis transcoder did not load from ${url}: ${messageOf(error)}`;
    throw error instanceof RecoverableError
      ? new RecoverableError(message, 'retry', error.waitSeconds)
      : new Error(`${message}. ${REMEDY}`);
  }
}

/** Every layer and face of one level of a KTX2 file, one after the other. */
export function transcode(basis: BasisModule, ktx2: Uint8Array, target: number, level = 0): Uint8Array {
  const file = new basis.KTX2File(ktx2);
  try {
    if (!file.isValid() || !file.startTranscoding()) throw new Error('its Basis data is damaged');
    const images: Uint8Array[] = [];
    for (let layer = 0; layer < Math.max(1, file.getLayers()); layer++) {
      for (let face = 0; face < file.getFaces(); face++) {
        const image = new Uint8Array(file.getImageTranscodedSizeInBytes(level, layer, face, target));
        if (!file.transcodeImage(image, level, layer, face, target, 0, -1, -1))
          throw new Error('its Basis data is damaged');
        images.push(image);
      }
    }
    return images.length === 1 ? images[0] : concatBytes(images);
  } finally {
    file.close();
    file.delete();
  }
}
