/** UV sets that the estimator tells apart. Feedback has no such limit. */
export const UV_SETS = 2;

export type MipFilter = 'linear' | 'nearest' | 'none';

export interface Slot<Texture> {
  texture: Texture;
  uvSet: number;
  uvScale: number;
  maxAnisotropy: number;
  mipFilter: MipFilter;
  weight: number;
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
}
