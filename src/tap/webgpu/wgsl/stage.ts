import { builtinOf, entryPointOf, membersOf, numberOf, type WgslFunction, type WgslModule } from './module.ts';
import { dimensionOf, handleTypeOf, referencesOf } from './references.ts';
import { itemsOf, loneTokenOf } from './tokens.ts';

/** The lookups that choose their own level. */
export const LOOKUPS = new Set(['textureSample', 'textureSampleBias', 'textureSampleGrad']);

const BY_TEXEL = /^texture(Load|Dimensions|NumLevels)$/;

export interface BindingPlace {
  group: number;
  binding: number;
}

/** How a stage reads one texture. */
interface TextureUse {
  /** Only by lookups that choose their own level. */
  choosesLevel: boolean;
  isByTexel: boolean;
  samplers: Set<string>;
}

/** An entry point, and all that it reaches. */
export interface ShaderStage {
  readonly module: WgslModule;
  readonly entryPoint: WgslFunction;
  readonly functions: Set<WgslFunction>;
  /** The module's variables that it names. */
  readonly variables: Set<string>;
  /** By the name of the texture's variable. */
  readonly textures: Map<string, TextureUse>;
}

/** Follows each texture and sampler from its variable, through parameters and `let`, to where it is read. */
export function readStage(module: WgslModule, kind: 'vertex' | 'fragment', name?: string): ShaderStage {
  const entryPoint = entryPointOf(module, kind, name);
  const stage: ShaderStage = { module, entryPoint, functions: new Set(), variables: new Set(), textures: new Map() };
  follow(stage, entryPoint, [], new Set());
  return stage;
}

export function placeOf(module: WgslModule, variable: string): BindingPlace | undefined {
  const attributes = module.variables.get(variable)?.attributes;
  const [group, binding] = ['group', 'binding'].map((name) => attributes && numberOf(module, attributes, name));
  return group === undefined || binding === undefined ? undefined : { group, binding };
}

export function discards({ functions }: ShaderStage): boolean {
  return [...functions].some(({ body }) => body.includes('discard'));
}

/** Such a stage cannot be run a second time. */
export function writesStorage({ module, entryPoint, variables }: ShaderStage): boolean {
  return [...variables].some(
    (name) =>
      module.variables.get(name)?.space.includes('read_write') ||
      /^texture_storage.*write/.test(handleTypeOf(module, entryPoint, name) ?? ''),
  );
}

/** @param passed The variable that each parameter stands for in this call, if it is a texture or a sampler. */
function follow(stage: ShaderStage, within: WgslFunction, passed: (string | undefined)[], visited: Set<string>): void {
  const key = `${within.name}(${passed}`;
  if (visited.has(key)) return;
  visited.add(key);
  stage.functions.add(within);
  const { module } = stage;
  const { body } = within;
  const { ofTokens, mentions } = referencesOf(module, within);
  const explained = new Set(mentions);
  const kindAt = (at: number): string | undefined => handleTypeOf(module, within, ofTokens[at])?.slice(0, 7);
  const variableAt = (at: number): string | undefined => {
    const reference = kindAt(at) && ofTokens[at];
    return typeof reference === 'number' ? passed[reference] : reference;
  };

  for (let at = 0; at < body.length; at++) {
    const reference = ofTokens[at];
    if (reference === undefined) continue;
    if (typeof reference === 'string' && module.variables.has(reference)) stage.variables.add(reference);
    if (typeof reference === 'string' && body[at + 1] === '(') {
      const callee = module.functions.get(reference);
      if (!callee && !reference.startsWith('texture')) continue;
      const places = itemsOf(body, at + 1).map((item) => loneTokenOf(body, item));
      for (const place of places) explained.add(place);
      if (callee) follow(stage, callee, places.map(variableAt), visited);
      else {
        const [texture, sampler] = ['texture', 'sampler'].map((kind) => places.find((place) => kindAt(place) === kind));
        const choosesLevel =
          LOOKUPS.has(reference) && dimensionOf(module, within, ofTokens[texture ?? -1]) !== undefined;
        const use = noteUse(stage, variableAt(texture ?? -1), choosesLevel, variableAt(sampler ?? -1));
        if (use && BY_TEXEL.test(reference)) use.isByTexel = true;
      }
    } else if (!explained.has(at) && kindAt(at) === 'texture') noteUse(stage, variableAt(at), false, undefined);
  }
}

function noteUse(stage: ShaderStage, texture: string | undefined, choosesLevel: boolean, sampler: string | undefined) {
  if (texture === undefined) return undefined;
  const use = stage.textures.get(texture) ?? { choosesLevel, isByTexel: false, samplers: new Set() };
  use.choosesLevel &&= choosesLevel;
  if (sampler !== undefined) use.samplers.add(sampler);
  stage.textures.set(texture, use);
  return use;
}

export function writesBuiltin({ module, entryPoint: { result } }: ShaderStage, builtin: string): boolean {
  return result !== undefined && membersOf(module, result).some((member) => builtinOf(member) === builtin);
}
