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

let loading: Promise<BasisModule> | undefined;

/** The Basis Universal transcoder, fetched the first time that a file needs it. */
export function loadTranscoder(): Promise<BasisModule> {
  loading ??= (async () => {
    const [script, wasmBinary] = await Promise.all([
      fetchPart(new URL('../../../node_modules/three/examples/jsm/libs/basis/basis_transcoder.js', import.meta.url)),
      fetchPart(new URL('../../../node_modules/three/examples/jsm/libs/basis/basis_transcoder.wasm', import.meta.url)),
    ]);
    return startTranscoder(new TextDecoder().decode(script), { wasmBinary });
  })().catch((error: unknown) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

/** The script is a classic one, which a module worker cannot import. */
async function startTranscoder(script: string, settings: object): Promise<BasisModule> {
  const create = new Function(`${script}\nreturn BASIS;`)() as (settings: object) => Promise<BasisModule>;
  const basis = await create(settings);
  basis.initializeBasis();
  return basis;
}

async function fetchPart(url: URL): Promise<ArrayBuffer> {
  try {
    return await (await new HttpFile(url.href, {}).whole()).arrayBuffer();
  } catch (error) {
    const message = `the Basis transcoder did not load from ${url}: ${messageOf(error)}`;
    throw error instanceof RecoverableError
      ? new RecoverableError(message, 'retry', error.waitSeconds)
      : new Error(message);
  }
}

/** Every layer and face of level 0 of a KTX2 file, one after the other. */
export function transcode(basis: BasisModule, ktx2: Uint8Array, target: number): Uint8Array {
  const file = new basis.KTX2File(ktx2);
  try {
    if (!file.isValid() || !file.startTranscoding()) throw new Error('its Basis data is damaged');
    const images: Uint8Array[] = [];
    for (let layer = 0; layer < Math.max(1, file.getLayers()); layer++) {
      for (let face = 0; face < file.getFaces(); face++) {
        const image = new Uint8Array(file.getImageTranscodedSizeInBytes(0, layer, face, target));
        if (!file.transcodeImage(image, 0, layer, face, target, 0, -1, -1))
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
