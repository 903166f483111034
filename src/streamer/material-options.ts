import { BOOST_RULE } from '../model/groups.ts';
import { SLOT_KINDS } from '../model/material.ts';
import type { MaterialRecord, SlotRecord, TextureRecord } from '../model/texture-record.ts';
import { checkValue, numberFrom, oneOf, wholeNumberFrom } from '../model/validate.ts';
import type { MaterialOptions, MaterialSlot } from './handles.ts';

export function checkedSlot(slot: MaterialSlot, texture: TextureRecord): SlotRecord {
  const { uvSet = 0, uvScale = 1, maxAnisotropy = 1, mipFilter = 'linear', weight = 1, kind, strength = 1 } = slot;
  const kinds = [kind ?? []].flat();
  checkValue('weight', weight, BOOST_RULE);
  checkValue('strength', strength, numberFrom(0, 1024));
  checkValue('maxAnisotropy', maxAnisotropy, wholeNumberFrom(1, 16));
  for (const each of kinds) checkValue('kind', each, oneOf(...SLOT_KINDS));
  return {
    ...slot,
    texture,
    uvSet,
    uvScale,
    maxAnisotropy,
    mipFilter,
    weight,
    strength,
    kinds: kinds.length > 0 ? kinds : undefined,
  };
}

/** A factor that is not given is 1 where a map multiplies it, as in glTF, and otherwise that of an ordinary plastic. */
export function checkedSurface(options: MaterialOptions): Pick<MaterialRecord, 'roughness' | 'metalness'> {
  const kinds = options.slots.flatMap((slot) => slot?.kind ?? []);
  const { roughness = kinds.includes('roughness') ? 1 : 0.5, metalness = Number(kinds.includes('metalness')) } =
    options;
  checkValue('roughness', roughness, numberFrom(0));
  checkValue('metalness', metalness, numberFrom(0));
  return { roughness: Math.min(roughness, 1), metalness: Math.min(metalness, 1) };
}
