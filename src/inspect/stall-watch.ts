import { waitOf } from '../model/progress.ts';
import type { TextureRecord } from '../model/texture-record.ts';
import type { Loop } from '../policy/loop.ts';

/** Twice the time after which a silent request is made again, so that one lost request is not reported. */
const STALL_SECONDS = 20;
const NAMES_IN_WARNING = 3;

export interface Stall {
  name: string;
  /** For a person: the server, a worker, the texture's source, the GPU, or a call to `update`. */
  waitsFor: string;
}

/** What a texture waits for, with a `mark` that changes whenever it makes progress. */
interface Standing {
  what: string;
  mark: number | string;
}

/**
 * Reports loads that make no progress. It has its own timer, since the app may be awaiting a load and not calling
 * `update`, and it counts that timer's ticks, so that a page that was suspended or busy is not blamed.
 */
export class StallWatch {
  private timer: ReturnType<typeof setInterval> | undefined;
  private readonly quiet = new WeakMap<TextureRecord, Standing & { seconds: number }>();
  private readonly warned = new WeakSet<TextureRecord>();
  /** Ticks since the last update. */
  private idleSeconds = Number.POSITIVE_INFINITY;

  constructor(private readonly loop: Loop) {}

  get stalls(): Stall[] {
    return this.loop.registry.textures.flatMap((texture) => {
      const { mark, what = '', seconds = 0 } = this.quiet.get(texture) ?? {};
      const isStalled = seconds >= STALL_SECONDS && mark === this.standingOf(texture)?.mark;
      return isStalled ? { name: texture.name, waitsFor: what } : [];
    });
  }

  updated(): void {
    this.idleSeconds = 0;
    if (this.loop.agenda.hasWork) this.start();
  }

  /** The timer stops when there is nothing new to report, so it does not keep a dropped streamer alive. */
  start(): void {
    this.timer ??= setInterval(() => this.tick(), 1000);
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private tick(): void {
    const namesByCause = new Map<string, string[]>();
    let isWatching = this.idleSeconds++ === 0;
    for (const texture of this.loop.registry.textures) {
      const standing = this.standingOf(texture);
      const before = this.quiet.get(texture);
      this.quiet.delete(texture);
      if (!standing) continue;
      const seconds = before?.mark === standing.mark ? before.seconds + 1 : 0;
      this.quiet.set(texture, { ...standing, seconds });
      isWatching ||= seconds < STALL_SECONDS;
      if (seconds < STALL_SECONDS || this.warned.has(texture)) continue;
      this.warned.add(texture);
      const names = namesByCause.get(standing.what) ?? [];
      names.push(texture.name);
      namesByCause.set(standing.what, names);
    }
    if (!isWatching) this.stop();
    for (const [what, names] of namesByCause) {
      const others = names.splice(NAMES_IN_WARNING).length;
      const subject = names.join(', ') + (others > 0 ? ` and ${others} more` : '');
      const message = `${subject}: loading has made no progress for ${STALL_SECONDS} s. It waits for ${what}.`;
      this.loop.host.notify({ severity: 'warning', message });
    }
  }

  /** Undefined for one that only waits its turn: if that does not come, the loads ahead of it are reported. */
  private standingOf(texture: TextureRecord): Standing | undefined {
    const { request, staged, blocked, needsOpening, granted, resident } = texture;
    if (request && !request.outcome) {
      const { what, movedAt } = waitOf(request.controller.signal);
      return { what, mark: Math.max(movedAt, request.startedAt) };
    }
    if (blocked || !(needsOpening || granted < resident)) return undefined;
    const { waiters, resizer } = this.loop;
    const { totalBytes, shrunk } = resizer.counts;
    if (this.idleSeconds <= 1) return staged && { what: 'room on the GPU', mark: `${totalBytes} ${shrunk}` };
    // An app that awaits nothing is free to stop drawing, and a hidden page has to.
    if (waiters.isEmpty || globalThis.document?.hidden) return undefined;
    return { what: 'update(), which the app must call while it awaits whenLoaded()', mark: 'update' };
  }
}
