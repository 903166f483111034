// A stand-in has no texels, so a copy that names one must go to the real texture, or not be made.
import { override } from '../../../model/override.ts';
import { levelToCopy } from '../../views/stand-in.ts';
import type { Resources } from '../resources/resources.ts';
import type { StandIns } from '../resources/stand-ins.ts';

/** The same level of the real texture. Undefined, with a warning, while that is not resident. */
export function sourceFor(standIns: StandIns, source: GPUTexelCopyTextureInfo): GPUTexelCopyTextureInfo | undefined {
  const standIn = standIns.ofTextures.get(source.texture);
  if (!standIn) return source;
  const { map } = standIn.ask();
  const mipLevel = map && levelToCopy(map, source.mipLevel ?? 0);
  return map && mipLevel !== undefined ? { ...source, texture: map.texture.gpuTexture, mipLevel } : undefined;
}

/** Warns of a stand-in. */
export function canWriteTo(standIns: StandIns, { texture }: GPUTexelCopyTextureInfo): boolean {
  const standIn = standIns.ofTextures.get(texture);
  standIn?.map?.owner.warn(`${standIn.map.texture.name} streams, so nothing can be copied into it.`);
  return !standIn;
}

export function tapUploads({ device: { queue }, standIns, census }: Resources): void {
  override(queue, 'writeTexture', (write) => (destination, data, layout, size) => {
    if (canWriteTo(standIns, destination)) write(destination, data, layout, size as GPUExtent3D);
    census.uploaded(destination);
  });
  override(queue, 'copyExternalImageToTexture', (copy) => (source, destination, size) => {
    if (canWriteTo(standIns, destination)) copy(source, destination, size);
    census.uploaded(destination, source.source);
  });
}
