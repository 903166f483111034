import {
  DEFAULT_GROUP,
  GROUP_RULES,
  type GroupSettings,
  PRESET_GROUPS,
  type TextureSettings,
  textureRules,
} from '../../model/groups.ts';
import type { WritableBy } from '../../model/texture-record.ts';
import { checkValue, numberFrom, withChanges } from '../../model/validate.ts';
import type { OtherView, View, Viewpoint, ViewTracker } from './view.ts';

type Texture = WritableBy<'controls'>;

const SECONDS_RULE = numberFrom(0);

/** What the host has said about groups, textures and places. The merge reads the result from each texture's state. */
export class Controls {
  readonly groups = new Map(
    Object.entries(PRESET_GROUPS).map(([name, preset]) => [name, withChanges(DEFAULT_GROUP, preset, GROUP_RULES)]),
  );
  private readonly places: { view: OtherView; until: number }[] = [];
  private readonly viewpoints: Viewpoint[] = [];

  configureGroup(name: string, changes: Partial<GroupSettings>): void {
    this.groups.set(name, withChanges(this.groups.get(name) ?? DEFAULT_GROUP, changes, GROUP_RULES));
  }

  /** Throws on a value that is not allowed. */
  checked(base: TextureSettings, changes: Partial<TextureSettings>): TextureSettings {
    return withChanges(base, changes, textureRules(this.groups.keys()));
  }

  /** Sets the texture's settings, and what follows from them, its group's and the global bias. */
  apply(texture: Texture, settings: TextureSettings, globalBias: number): void {
    texture.settings = settings;
    texture.group = this.groups.get(settings.group) ?? DEFAULT_GROUP;
    texture.lodBias = globalBias + texture.group.lodBias + settings.lodBias;
    texture.boostLevels = Math.log2(texture.group.boost * settings.boost);
  }

  markDrawn(texture: Texture, now: number): void {
    texture.drawnAt = now;
  }

  /** 0 seconds releases it. */
  force(texture: Texture, now: number, seconds: number): void {
    checkValue('seconds', seconds, SECONDS_RULE);
    if (now >= texture.forcedUntil) texture.forcedSince = now;
    texture.forcedUntil = now + seconds;
  }

  addPlace(view: OtherView, now: number, seconds: number): void {
    checkValue('seconds', seconds, SECONDS_RULE);
    this.places.push({ view: { ...view, position: Array.from(view.position) }, until: now + seconds });
  }

  /** A view's other views, and with a `clock` the places whose time has not run out. Valid until the next call. */
  otherViewpoints({ otherViews }: View, tracker: ViewTracker, clock?: { now: number }): readonly Viewpoint[] {
    const { viewpoints } = this;
    viewpoints.length = 0;
    if (otherViews) for (const view of otherViews) viewpoints.push(tracker.viewpointOf(view, tracker.viewpoint.viewId));
    for (let at = this.places.length - 1; clock && at >= 0; at--) {
      viewpoints.push(tracker.viewpointOf(this.places[at].view));
      if (clock.now >= this.places[at].until) this.places.splice(at, 1);
    }
    return viewpoints;
  }
}
