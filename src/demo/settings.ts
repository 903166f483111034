import type { StreamerSettings, StreamingMode } from 'mipstream';
import { type Camera, checkCamera } from '../../scenes/camera-path.ts';
import { MIB } from '../model/bytes.ts';
import { MAX_LEVELS } from '../model/mips/chain.ts';

const MODES: StreamingMode[] = ['hybrid', 'feedback', 'distance', 'full'];
export const VIEWS = [
  'shaded',
  'albedo',
  'resident',
  'sampled',
  'missing',
  'error',
  'estimate',
  'type',
  'fade',
  'tiles',
] as const;
const COMPARISONS = ['off', 'full', 'fade', 'settings'] as const;
const TABS = ['none', 'controls', 'charts', 'textures', 'diagnostics', 'console'] as const;
export type ViewName = (typeof VIEWS)[number];

/** Those in which the two sides of the wipe can differ. */
export interface SideSettings {
  mode: StreamingMode;
  /** In MiB. */
  budget: number;
  fade: number;
  anisotropy: number;
  lodBias: number;
  /** In steps of 1/255. */
  tolerance: number;
  compress: boolean;
  tiles: boolean;
  fitBy: StreamerSettings['fitBy'];
  feedback: boolean;
  /** In MiB, like `reserve`. */
  margin: number;
  reserve: number;
  minLevels: number;
  maxLevels: number;
  freeze: boolean;
  /** In Mbit/s; 0 is unlimited. */
  bandwidth: number;
  /** In milliseconds. */
  latency: number;
  /** In frames. */
  readbackDelay: number;
}

/** Each is also a URL parameter of the same name. */
export interface Settings extends SideSettings {
  scene: string;
  /** What is right of the wipe, and where that is, from 0 to 1. */
  compare: (typeof COMPARISONS)[number];
  wipe: number;
  /** How the right side differs with `compare=settings`. In a URL, each is `right.NAME`. */
  right: Partial<SideSettings>;
  tab: (typeof TABS)[number];
  view: ViewName;
  /** Read as a scene opens. */
  seeThrough: boolean;
  gui: boolean;
  manual: boolean;
}

export const SIDE_DEFAULTS: SideSettings = {
  mode: 'hybrid',
  budget: 256,
  fade: 4,
  anisotropy: 8,
  lodBias: 0,
  tolerance: 0,
  compress: false,
  tiles: false,
  fitBy: 'error',
  feedback: true,
  margin: 0,
  reserve: 0,
  minLevels: 1,
  maxLevels: MAX_LEVELS,
  freeze: false,
  bandwidth: 0,
  latency: 0,
  readbackDelay: 0,
};

export const DEFAULTS: Settings = {
  scene: 'gallery',
  ...SIDE_DEFAULTS,
  right: {},
  compare: 'off',
  wipe: 0.5,
  tab: 'charts',
  view: 'shaded',
  seeThrough: false,
  gui: true,
  manual: false,
};

type Parser<T> = (text: string) => T;

function choice<T extends string>(choices: readonly T[]): Parser<T> {
  return (text) => {
    const found = choices.find((candidate) => candidate === text.toLowerCase());
    if (!found) throw new Error(`it must be one of ${choices.join(', ')}`);
    return found;
  };
}

function range(min: number, max: number): Parser<number> {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (!(value >= min && value <= max)) throw new Error(`it must be a number from ${min} to ${max}`);
    return value;
  };
}

function wholeRange(min: number, max: number): Parser<number> {
  return (text) => Math.round(range(min, max)(text));
}

const flag: Parser<boolean> = (text) => ['1', 'true'].includes(choice(['0', '1', 'false', 'true'])(text || '1'));

const PARSERS: { [Name in Exclude<keyof Settings, 'right'>]: Parser<Settings[Name]> } = {
  scene: (text) => text || DEFAULTS.scene,
  mode: choice(MODES),
  budget: range(0, 1048576),
  fade: range(0, 10000),
  anisotropy: wholeRange(1, 16),
  lodBias: range(-8, 8),
  tolerance: range(0, 255),
  compress: flag,
  tiles: flag,
  fitBy: choice(['error', 'pixels'] as const),
  feedback: flag,
  margin: range(0, 1048576),
  reserve: range(0, 1048576),
  minLevels: wholeRange(1, MAX_LEVELS),
  maxLevels: wholeRange(1, MAX_LEVELS),
  freeze: flag,
  bandwidth: range(0, 100000),
  latency: range(0, 60000),
  readbackDelay: wholeRange(0, 1000),
  compare: choice(COMPARISONS),
  wipe: range(0, 1),
  tab: choice(TABS),
  view: choice(VIEWS),
  seeThrough: flag,
  gui: flag,
  manual: flag,
};

/** Returns the changes. Throws if a number among them is one that a URL could not have. */
export function checked(changes: Partial<Settings>): Partial<Settings> {
  for (const [name, value] of [changes, changes.right ?? {}].flatMap(Object.entries)) {
    try {
      if (typeof value === 'number' && PARSERS[name as keyof typeof PARSERS](String(value)) !== value)
        throw new Error('it must be a whole number');
    } catch (error) {
      throw new Error(`${name} cannot be ${value}: ${(error as Error).message}.`);
    }
  }
  return changes;
}

function parseCamera(text: string): Camera {
  const numbers = text.split(',').map((part) => (part.trim() === '' ? Number.NaN : Number(part)));
  if (numbers.length !== 7) throw new Error('it must be seven numbers: px,py,pz,tx,ty,tz,fovY');
  return checkCamera({ position: numbers.slice(0, 3), target: numbers.slice(3, 6), fovY: numbers[6] });
}

/** A parameter that cannot be read is left at its default, and named in `problems`. */
export function readUrl(search: string): { settings: Settings; camera: Camera | undefined; problems: string[] } {
  const settings = { ...DEFAULTS, right: {} };
  const problems: string[] = [];
  let camera: Camera | undefined;
  for (const [name, text] of new URLSearchParams(search)) {
    try {
      const key = name.replace(/^right\./, '') as keyof typeof PARSERS;
      if (name === 'camera') camera = parseCamera(text);
      else if (key !== name && !Object.hasOwn(SIDE_DEFAULTS, key)) throw new Error('the sides cannot differ in that');
      else if (Object.hasOwn(PARSERS, key))
        Object.assign(key === name ? settings : settings.right, { [key]: PARSERS[key](text) });
    } catch (error) {
      problems.push(`The URL parameter ${name}=${text} is ignored: ${(error as Error).message}.`);
    }
  }
  return { settings, camera, problems };
}

/** The query string that opens this view again. Defaults are left out. */
export function writeUrl({ right, ...settings }: Settings, camera: Camera): string {
  const parameters = new URLSearchParams();
  const write = (name: string, value: unknown): void =>
    parameters.set(name, String(typeof value === 'boolean' ? Number(value) : value));
  for (const [name, value] of Object.entries(settings))
    if (value !== DEFAULTS[name as keyof Settings]) write(name, value);
  for (const [name, value] of Object.entries(right)) write(`right.${name}`, value);
  const numbers = [...camera.position, ...camera.target, camera.fovY];
  // Six digits alone are metres apart at map coordinates.
  const rounded = numbers.map((value) => Number(Math.abs(value) < 100 ? value.toPrecision(6) : value.toFixed(4)));
  parameters.set('camera', rounded.join());
  return `?${String(parameters).replaceAll('%2C', ',').replaceAll('%2F', '/')}`;
}

export function streamerSettings(settings: SideSettings): Partial<StreamerSettings> {
  return {
    mode: settings.mode,
    budgetBytes: settings.budget * MIB,
    marginBytes: settings.margin * MIB,
    reserveBytes: settings.reserve * MIB,
    minResidentLevels: settings.minLevels,
    maxResidentLevels: settings.maxLevels,
    fadeRate: settings.fade,
    lodBias: settings.lodBias,
    tolerance: settings.tolerance,
    fitBy: settings.fitBy,
    feedback: settings.feedback,
    frozen: settings.freeze,
    readbackDelayFrames: settings.readbackDelay,
  };
}
