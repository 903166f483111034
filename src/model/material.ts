import type { AddressModes } from './tiles.ts';

/** UV sets that the estimator tells apart. Feedback has no such limit. */
export const UV_SETS = 2;

export type MipFilter = 'linear' | 'nearest' | 'none';

export const SLOT_KINDS = ['color', 'data', 'normal', 'roughness', 'metalness', 'occlusion'] as const;
/** What a shader does with a slot. `data` is a mask or a factor that shows in proportion. The last three are read from green, blue and red, as in glTF. */
export type SlotKind = (typeof SLOT_KINDS)[number];

/** The strength of a clear coat's normal map, since the coat is glossy however rough the base is. */
export const COAT_STRENGTH = 2.5;

export interface Slot<Texture> extends AddressModes {
  texture: Texture;
  uvSet: number;
  uvScale: number;
  maxAnisotropy: number;
  mipFilter: MipFilter;
  weight: number;
  kinds?: readonly SlotKind[];
  strength?: number;
  lossless?: boolean;
}

/** Which textures a shader samples, and how. A texture lists its materials in turn, hence the parameter. */
export interface Material<Texture> {
  /** Its first row in the slot table. */
  readonly id: number;
  readonly rows: number;
  name: string;
  slots: (Slot<Texture> | undefined)[];
  version: number;
  reportsFeedback: boolean;
  /** The factors, from 0 to 1, which any map of that kind multiplies. */
  roughness: number;
  metalness: number;
}
