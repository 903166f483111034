import type { MaterialOptions, MaterialSlot } from 'mipstream';
import type { Backing } from '../resources/stand-ins.ts';

/** What only an engine knows of a draw. */
export interface Subject {
  /** Of its material, for messages. */
  readonly name: string;
  /** It can change in ways that the engine would not announce. */
  readonly isUnpredictable: boolean;
  /** It shows a copy of what is behind it. */
  readonly showsBackdrop: boolean;
  readonly surface: Pick<MaterialOptions, 'roughness' | 'metalness'>;
  /** What it does with a texture. */
  slotOf(backing: Backing): Omit<MaterialSlot, 'texture'>;
  /** Whether a provider tells the estimator how large the texture appears on it. */
  isEstimated(backing: Backing): boolean;
  /** Hears which textures it binds, by their names in the shader: when it is first drawn, and when one is another. */
  bound?(textures: readonly { name: string; backing: Backing | undefined }[], code: readonly string[]): void;
}
