import type { GraphicsDevice, Texture } from 'playcanvas';
import type { KnownTexture } from '../../tap/views/census.ts';
import { type Graphics, levelsOf, storageOf } from './internals.ts';
import { isPlainType } from './texture-contents.ts';

export function knownTexturesOf(graphics: GraphicsDevice): KnownTexture[] {
  return Array.from((graphics as Graphics).textures ?? [], (texture) => ({
    texture: texture.impl && storageOf(texture.impl),
    bytes: texture.gpuSize,
    name: texture.name,
    reason: reasonOf(texture),
  }));
}

function reasonOf(texture: Texture): KnownTexture['reason'] {
  const source = levelsOf(texture)[0]?.[0];
  const format: string = texture.impl?.format ?? '';
  if (!source) return 'target';
  if (format.endsWith('float') || !isPlainType(texture.type)) return 'hdr';
  if (ArrayBuffer.isView(source)) return /^(bc|etc2|eac|astc)/.test(format) ? 'image' : 'data';
  return source instanceof ImageBitmap || source instanceof Image ? 'image' : 'changing';
}
