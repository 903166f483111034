import * as THREE from 'three/webgpu';
import { nodeTextures } from './internals.ts';
import { texturesOf } from './materials.ts';
import { StreamedMap } from './streamed-map.ts';

/** What the scenes' ordinary textures take on the GPU. */
export function unstreamedBytes(scenes: Iterable<THREE.Object3D>): number {
  const textures = new Set<THREE.Texture>();
  for (const scene of scenes) {
    const { background, environment } = scene as Partial<THREE.Scene>;
    for (const texture of [background, environment]) if (texture instanceof THREE.Texture) textures.add(texture);
    scene.traverse((object) => {
      for (const material of [(object as THREE.Mesh).material].flat().filter(Boolean)) {
        for (const [, texture] of texturesOf(material)) textures.add(texture);
        // Three binds data of its own too, such as morph targets and look-up tables.
        for (const texture of nodeTextures.get(material) ?? []) if (!isData(texture)) textures.add(texture);
      }
    });
  }
  return [...textures].reduce((sum, texture) => sum + (isMap(texture) ? bytesOf(texture) : 0), 0);
}

function isData(texture: THREE.Texture): boolean {
  return texture instanceof THREE.DataTexture || texture instanceof THREE.DataArrayTexture;
}

function isMap(texture: THREE.Texture): boolean {
  const isDrawnTo = texture.isRenderTargetTexture || 'isDepthTexture' in texture || 'isFramebufferTexture' in texture;
  return !isDrawnTo && !(texture instanceof StreamedMap) && Boolean(texture.image);
}

function bytesOf(texture: THREE.Texture): number {
  const faces = [texture.image].flat() as { width?: number; height?: number }[];
  const width = (faces.length > 1 ? faces[0]?.width : texture.width) ?? 0;
  const height = (faces.length > 1 ? faces[0]?.height : texture.height) ?? 0;
  if (!(width * height > 0)) return 0;
  const chain = texture.generateMipmaps ? 1 + Math.floor(Math.log2(Math.max(width, height))) : 1;
  let bytes = 0;
  for (let level = 0; level < (texture.mipmaps.length || chain); level++) {
    const [levelWidth, levelHeight] = [width, height].map((side) => Math.max(1, side >> level));
    bytes += THREE.TextureUtils.getByteLength(levelWidth, levelHeight, texture.format, texture.type);
  }
  return bytes * faces.length * (texture.depth || 1);
}
