// What a tap tells of an app's draws, whichever graphics API it is for.
import type { MaterialOptions, MaterialSlot } from 'mipstream';
import type { MipFilter } from '../../model/material.ts';
import type { AddressModes } from '../../model/tiles.ts';
import type { BoundMap } from './stand-in.ts';

export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

export function isSameRectangle(a: Rectangle, b: Rectangle): boolean {
  return a.x === b.x && a.y === b.y && a.width === b.width && a.height === b.height;
}

/** What only an engine knows of the material that a draw has. */
export interface EngineMaterial {
  readonly name: string;
  readonly surface: Pick<MaterialOptions, 'roughness' | 'metalness'>;
  /** It can change in ways that no scan of the scene would notice. */
  readonly isUnpredictable: boolean;
  /** It shows a copy of what is behind it. */
  readonly showsBackdrop: boolean;
  slotOf(map: BoundMap): Omit<MaterialSlot, 'texture'>;
  /** Whether it reads the map at a mesh's own UVs, as the estimator assumes. */
  readsByUv(map: BoundMap): boolean;
  /** Hears what its shaders read: when it is first drawn, and when one of the maps is another. */
  drawn?(shaders: ShaderReads): void;
}

/** The most that any of a texture's samplers may need. */
export interface Sampling extends AddressModes {
  maxAnisotropy: number;
  mipFilter: MipFilter;
  lossless: true | undefined;
}

/** A stand-in that a draw's shaders read. */
export interface ShaderRead {
  /** Of its variable. */
  readonly name: string;
  readonly map: BoundMap | undefined;
  /** Undefined if feedback cannot tell which level is read. */
  readonly sampling: Sampling | undefined;
  /** The shaders read it by the texel, or ask for its size. */
  readonly isByTexel: boolean | undefined;
}

export interface ShaderReads {
  readonly label: string | undefined;
  /** Of each shader. Empty if the shaders cannot be had. */
  readonly code: readonly string[];
  /** False if the tap cannot follow the shaders. */
  readonly isKnown: boolean;
  readonly discards: boolean;
  readonly reads: readonly ShaderRead[];
}

/** A pipeline with its textures, its samplers and its material. All the draws that have the same ones share it. */
export interface DrawState {
  readonly material: EngineMaterial | undefined;
  /** Returns a number that rises whenever `shaderReads` may have another answer. */
  generation(): number;
  shaderReads(): ShaderReads;
}

/** Whether a sweep needs the draws with this key in this frame. */
export type DrawFilter = (key: number) => boolean;

/** All that one command encoder draws in one viewport of one target, from a clear on. It may take several passes. */
export interface DrawList {
  /** The same object for the same attachment: the depth, or where there is none, the first colour. */
  readonly target: object;
  readonly hasDepth: boolean;
  /** By what the depth was cleared to. */
  readonly isDepthReversed: boolean;
  readonly viewport: Rectangle;
  readonly isEmpty: boolean;
  readonly hasStandIns: boolean;
  /** Changes with the number of draws of any state, and not with their order. */
  readonly checksum: number;
  /** The same for two lists that have the same states, however many draws each has. */
  readonly identity: number;
  /** The draws that any of these asked for have been noted, and can be drawn again. */
  readonly filters: readonly DrawFilter[];
  /** One of those draws reads a buffer that has changed since. */
  readonly isOutdated: boolean;
  states(): Iterable<DrawState>;
}
