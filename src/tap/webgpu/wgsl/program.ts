import type { WgslModule } from './module.ts';
import { type BindingPlace, discards, placeOf, readStage, writesBuiltin, writesStorage } from './stage.ts';

export interface StageSource {
  module: WgslModule;
  entryPoint: string | undefined;
}

/** How a pipeline reads one texture binding. */
export interface Reading extends BindingPlace {
  /** Of its variable, in the fragment stage if that reads it. */
  name: string;
  /** Only in the fragment stage, and only by lookups that choose their own level. */
  choosesLevel: boolean;
  /** Or its size is asked for. */
  isByTexel: boolean;
  samplers: BindingPlace[];
}

/** What the tap needs to know of a pipeline's shaders in each frame. It holds none of their text. */
export interface Program {
  readings: Reading[];
  /** Every binding that either stage names. */
  bindings: BindingPlace[];
  discards: boolean;
  writesDepth: boolean;
  writesSampleMask: boolean;
  writesStorage: boolean;
}

export function isSamePlace(a: BindingPlace, b: BindingPlace): boolean {
  return a.group === b.group && a.binding === b.binding;
}

/** Throws where it cannot follow the WGSL. */
export function readProgram(vertexSource: StageSource, fragmentSource: StageSource | undefined): Program {
  const vertex = readStage(vertexSource.module, 'vertex', vertexSource.entryPoint);
  const fragment = fragmentSource && readStage(fragmentSource.module, 'fragment', fragmentSource.entryPoint);
  const readings: Reading[] = [];
  const bindings: BindingPlace[] = [];
  for (const stage of fragment ? [fragment, vertex] : [vertex]) {
    const placesOf = (names: Iterable<string>): BindingPlace[] =>
      [...names].flatMap((name) => placeOf(stage.module, name) ?? []);
    bindings.push(...placesOf(stage.variables));
    for (const [name, use] of stage.textures) {
      const [place] = placesOf([name]);
      const samplers = placesOf(use.samplers);
      const known = readings.find((reading) => isSamePlace(reading, place));
      const isByTexel = use.isByTexel || known?.isByTexel === true;
      if (known) Object.assign(known, { choosesLevel: false, isByTexel, samplers: [...known.samplers, ...samplers] });
      else readings.push({ ...place, name, choosesLevel: use.choosesLevel && stage === fragment, isByTexel, samplers });
    }
  }
  return {
    readings,
    bindings,
    discards: fragment !== undefined && discards(fragment),
    writesDepth: fragment !== undefined && writesBuiltin(fragment, 'frag_depth'),
    writesSampleMask: fragment !== undefined && writesBuiltin(fragment, 'sample_mask'),
    writesStorage: fragment !== undefined && writesStorage(fragment),
  };
}
