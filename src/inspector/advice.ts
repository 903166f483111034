import type { TextureStreamer } from 'mipstream';
import type { Blur } from '../inspect/diagnostics.ts';
import { MIB } from '../model/bytes.ts';
import type { Figures } from './figures.ts';

/** The cause of a blur and its remedy, to follow the texture's name. */
export function adviceOn(blur: Blur, streamer: TextureStreamer, figures: Figures): string {
  const { name, reason, missingLevels } = blur;
  const lacks = `lacks ${missingLevels} ${missingLevels === 1 ? 'level' : 'levels'}`;
  switch (reason) {
    case 'budget':
      return `${lacks} because ${shortageOf(streamer, figures)}: raise the budget to ${figures.neededMib} MiB${wouldTilesHelp(blur, streamer) ? ', or turn on tiles' : ''}.`;
    case 'loading':
      return `${lacks} because it is still loading: wait, or check the network if that lasts.`;
    case 'tolerance':
      return `${lacks} because the tolerance leaves out faint detail: lower the tolerance.`;
    case 'clamp':
      return `${lacks} because ${holdOn(streamer, blur)}.`;
    case 'error': {
      const error = streamer.textures.find((texture) => texture.name === name && texture.error)?.error;
      return `did not load: mend the file or its server, and load it again.${error ? ` (${error})` : ''}`;
    }
  }
}

export function shortageOf({ settings }: TextureStreamer, { statistics }: Figures): string {
  const { grantedBytes, overBudgetBytes, workingBudgetBytes } = statistics;
  return grantedBytes + overBudgetBytes <= workingBudgetBytes - settings.marginBytes
    ? 'a texture exists twice while it grows, and the budget has no room for that'
    : `the budget of ${Number((settings.budgetBytes / MIB).toFixed(1))} MiB is too small`;
}

function wouldTilesHelp({ suggestsTiles }: Blur, { backend }: TextureStreamer): boolean {
  return suggestsTiles === true && typeof GPUDevice === 'function' && backend.sourceContext.device instanceof GPUDevice;
}

function holdOn(streamer: TextureStreamer, blur: Blur): string {
  const { settings } = streamer;
  if (settings.frozen) return 'streaming is frozen: unfreeze it';
  if (settings.forceLevel !== 'off') return `every texture is forced to level ${settings.forceLevel}: run ForceMip off`;
  if (blur.suggestsTiles) return 'that level is larger than any texture of this GPU: turn on tiles, which need WebGPU';
  return "a setting limits its levels: check the most levels, and its group's limits and boost";
}

/** One sentence on the most blurred of a surface's textures. */
export function verdictOn(names: readonly string[], streamer: TextureStreamer, figures: Figures): string {
  const blurs = streamer.diagnostics().blurred.filter(({ name }) => names.includes(name));
  const [blur] = blurs.sort(
    (a, b) => b.missingLevels - a.missingLevels || names.indexOf(a.name) - names.indexOf(b.name),
  );
  if (blur) return `${blur.name} ${adviceOn(blur, streamer, figures)}`;
  if (!streamer.usesFeedback)
    return `${names[0]} has what its distance suggests, which may be too little: choose the mode hybrid, and the GPU will tell.`;
  const { lodBias = 0, sampledLod = 0 } = streamer.textures.find(({ name }) => name === names[0]) ?? {};
  if (lodBias > 0) return `${names[0]} is held coarser by an LOD bias of ${lodBias}: lower that bias.`;
  const remedy =
    sampledLod < 0 ? 'only a larger image would be sharper' : 'if it is slanted, a higher anisotropy would sharpen it';
  return `${names[0]} has every level that the GPU samples: ${remedy}.`;
}
