// Takes the place of Babylon's modules in `mipstream/babylon-umd`.
type Global = Record<string, unknown> & { GLTF2?: Record<string, unknown> };

const BABYLON = Reflect.get(globalThis, 'BABYLON') as Global | undefined;
if (!BABYLON) throw new Error("mipstream: load Babylon's script before mipstream/babylon-umd.");

export const { CubeTexture, FileToolsOptions, Texture, WebRequest } = BABYLON;
// An app may do without the script of the loaders.
export const { registeredGLTFExtensions = new Map(), registerGLTFExtension = () => {} } = BABYLON.GLTF2 ?? {};
