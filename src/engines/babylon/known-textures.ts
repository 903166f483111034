import type { AbstractEngine } from '@babylonjs/core/Engines/abstractEngine.js';
import type { InternalTexture } from '@babylonjs/core/Materials/Textures/internalTexture.js';
import type { KnownTexture } from '../../tap/views/census.ts';
import { BYTES } from './streamed-texture.ts';

/** By Babylon's numbers for where a texture is from. */
const REASONS: Record<number, KnownTexture['reason']> = {
  1: 'image',
  4: 'changing',
  5: 'target',
  6: 'target',
  7: 'image',
  12: 'target',
  14: 'target',
};

export function knownTexturesOf(engine: AbstractEngine): KnownTexture[] {
  const named = engine.scenes
    .flatMap(({ textures }) => textures)
    .filter(({ name }) => !/^data:.*,/.test(name.slice(0, 100)));
  const names = new Map(named.map((texture) => [texture.getInternalTexture(), texture.name]));
  const loaded = engine.getLoadedTexturesCache().map((internal) => ({
    texture: internal._hardwareTexture?.underlyingResource,
    bytes: Math.round(
      4 * internal.width * internal.height * (internal.isCube ? 6 : 1) * (internal.generateMipMaps ? 4 / 3 : 1),
    ),
    name: names.get(internal),
    reason: reasonOf(internal),
  }));
  const ofCanvas = ['_mainTexture', '_depthTexture'].map((field) => Reflect.get(engine, field) as object | undefined);
  return [...loaded, ...ofCanvas.map((texture) => ({ texture, name: undefined, reason: 'target' }) as const)];
}

function reasonOf({ source, type }: InternalTexture): KnownTexture['reason'] {
  const reason = REASONS[source] ?? 'data';
  return type > BYTES && reason !== 'target' ? 'hdr' : reason;
}
