import type { StreamerSettings, TextureStreamer } from 'mipstream';
import { StreamerConsole } from '../console/streamer-console.ts';
import { MIB } from '../model/bytes.ts';
import { DEFAULT_SETTINGS } from '../model/settings.ts';
import { messageOf } from '../model/source.ts';
import { memoized } from '../model/weak.ts';
import { type Field, group, toggle } from './controls.ts';
import type { Tab } from './dock.ts';
import { Panels } from './panels.ts';
import { TINT_KEY, Tint } from './tint.ts';
import { type FieldOf, type Tuning, tuningControls } from './tuning.ts';

/** The setting behind each control. */
const SETTINGS = {
  mode: 'mode',
  budget: 'budgetBytes',
  tolerance: 'tolerance',
  fade: 'fadeRate',
  lodBias: 'lodBias',
  fitBy: 'fitBy',
  freeze: 'frozen',
} as const satisfies Record<keyof Tuning, keyof StreamerSettings>;
const consoleOf = memoized((streamer: TextureStreamer) => new StreamerConsole(streamer));

/** Puts a streamer's figures, charts, textures, diagnostics and controls over the page. */
export class StreamerInspector {
  private readonly panels: Panels;
  private readonly tint = new Tint();
  private tab: Tab = 'none';
  /** Why the last change of a setting was refused. */
  private refusal = '';

  /** @param source Any engine's streamer, also before its renderer has started, or a `TextureStreamer`. */
  constructor(private readonly source: TextureStreamer | { readonly streamer: TextureStreamer | undefined }) {
    if (!(source instanceof Object && ('streamer' in source || 'statistics' in source)))
      throw new Error('mipstream: StreamerInspector needs a streamer, such as a ThreeStreamer or a TextureStreamer.');
    const tint = this.fieldOf(
      () => this.tint.isOn,
      (isOn) => this.setTint(isOn),
    );
    const help = 'Loads the colour maps again with a colour for each level. Compressed ones show the colour alone.';
    this.panels = new Panels({
      field: this.setting,
      tab: this.fieldOf(
        () => this.tab,
        (tab) => {
          this.tab = tab;
        },
      ),
      controls: [
        group('Streaming', ...tuningControls(this.setting)),
        group('Show', toggle(['Tint by level', help], tint)),
      ],
      commands: {
        run: (line) => this.console?.run(line) ?? 'The streamer has not started.',
        complete: (line) => this.console?.complete(line) ?? [],
      },
      streamer: () => this.streamer,
      status: ({ statistics }) => this.refusal || `${statistics.textures} textures`,
      colorKey: () => (this.tint.isOn ? TINT_KEY : undefined),
      onUpdate: () => this.setTint(this.tint.isOn),
    });
    (document.body ?? document.documentElement).append(this.panels.root);
    this.panels.refresh();
  }

  /** Takes it off the page, and ends the tint. The settings that it has changed stay. */
  dispose(): void {
    this.setTint(false);
    this.panels.dispose();
  }

  private get streamer(): TextureStreamer | undefined {
    try {
      return 'streamer' in this.source ? this.source.streamer : this.source;
    } catch {
      // A `WebGPUStreamer` that has been disposed of throws.
      return undefined;
    }
  }

  private get console(): StreamerConsole | undefined {
    return this.streamer && consoleOf(this.streamer);
  }

  private setTint(isOn: boolean): void {
    this.tint.isOn = isOn;
    if (this.streamer) this.tint.apply(this.streamer);
  }

  private readonly setting: FieldOf<Tuning> = (name) => {
    const key = SETTINGS[name];
    const scaled = (value: unknown, factor: number): never =>
      (name === 'budget' ? Number(value) * factor : value) as never;
    return this.fieldOf(
      () => scaled((this.streamer?.settings ?? DEFAULT_SETTINGS)[key], 1 / MIB),
      (value) => this.streamer?.configure({ [key]: scaled(value, MIB) }),
    );
  };

  private fieldOf<Value>(get: () => Value, change: (value: Value) => void): Field<Value> {
    const set = (value: Value): void => {
      try {
        change(value);
        this.refusal = '';
      } catch (error) {
        this.refusal = messageOf(error);
      }
      this.panels.refresh();
    };
    return { get, set };
  }
}
