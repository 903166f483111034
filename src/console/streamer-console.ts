import { formatTable, printable } from '../inspect/text.ts';
import { formatBytes, MIB } from '../model/bytes.ts';
import { messageOf } from '../model/source.ts';
import type { TextureRecord } from '../model/texture-record.ts';
import type { TextureStreamer } from '../streamer/texture-streamer.ts';
import {
  diagnosticsReport,
  groupsReport,
  investigation,
  levelsLine,
  streamingTexturesCsv,
  summaryReport,
  texturesReport,
} from './reports.ts';

const MAX_INVESTIGATED = 16;
const TRACKED_EVENTS = 200;

interface Command {
  name: string;
  /** As shown in the help. `part` is any part of a texture's name. */
  parameters?: string;
  summary: string;
  run(argument: string): string;
}

/** The command was typed wrongly; its usage is added to the message. */
class Misuse extends Error {}

/** The streamer's reports and debugging controls, as text commands in any letter case. */
export class StreamerConsole {
  private readonly tracked = new Set<string>();
  private readonly events: string[] = [];
  private readonly commands: Command[];

  constructor(private readonly streamer: TextureStreamer) {
    const { loop } = streamer;
    const summary = (withDetails: boolean): string => summaryReport(streamer.statistics(), withDetails);
    const groups = (): string => groupsReport(loop, streamer.statistics());
    const dump = (): string => [summary(true), groups(), diagnosticsReport(streamer.diagnostics())].join('\n\n');
    const table: [usage: string, summary: string, run: Command['run']][] = [
      ['help', 'List the commands', () => this.help()],
      ['stat streaming', 'The main figures', () => summary(false)],
      ['stat streamingdetails', 'Every figure', () => summary(true)],
      [
        'ListStreamingTextures [part]',
        'The state of each texture, as CSV',
        (part) => streamingTexturesCsv(this.matching(part), loop.now),
      ],
      ['ListTextures [part]', 'Sizes and formats, largest first', (part) => texturesReport(this.matching(part))],
      [
        'InvestigateTexture part',
        "Its users, each heuristic's answer, and the deciding one",
        (part) => this.investigate(part),
      ],
      ['TrackTexture part', 'Log each change of its residency', (part) => this.track(part)],
      ['UntrackTexture part', 'Stop that', (part) => this.untrack(part)],
      ['ListTrackedTextures', 'What is tracked, and the latest changes', () => this.listTracked()],
      ['TextureGroups', 'The groups and their settings', groups],
      ['DumpTextureStreamingStats', 'Figures, groups, and what is blurred or misconfigured', dump],
      ['ForceTexture part seconds', 'Want every level for a time; 0 releases it', (argument) => this.force(argument)],
      ['ForceMip level|off', 'Make every texture want one level', (level) => this.forceMip(level)],
      ['Budget MiB', 'Set the budget', (size) => this.setBudget(size)],
    ];
    this.commands = table.map(([usage, summary, run]) => {
      const [, name, parameters] = /^(stat \S+|\S+) ?(.*)$/.exec(usage) ?? [];
      return { name, parameters, summary, run };
    });
  }

  /** Never throws: a mistake is answered with what to type instead. */
  run(line: string): string {
    const { command, argument } = this.parse(line);
    if (!command)
      return line.trim() === '' ? '' : `Unknown command "${printable(line.trim())}". "help" lists the commands.`;
    try {
      return command.run(argument);
    } catch (error) {
      return error instanceof Misuse
        ? `${error.message} Usage: ${command.name} ${command.parameters}`
        : messageOf(error);
    }
  }

  /** Whole lines that `line` may become: commands, then the names of textures. */
  complete(line: string): string[] {
    const { command, argument } = this.parse(line);
    if (command?.parameters?.includes('part') && (argument !== '' || line.endsWith(' '))) {
      return [...new Set(this.matching(argument).map(({ name }) => `${command.name} ${name}`))];
    }
    return this.commands
      .map(({ name }) => name)
      .filter((name) => name.toLowerCase().startsWith(line.trimStart().toLowerCase()));
  }

  private parse(line: string): { command?: Command; argument: string } {
    for (const command of this.commands) {
      const match = new RegExp(`^\\s*${command.name.replace(' ', '\\s+')}(?:\\s+(.*?))?\\s*$`, 'is').exec(line);
      if (match) return { command, argument: match[1] ?? '' };
    }
    return { argument: '' };
  }

  private help(): string {
    const rows = this.commands.map(({ name, parameters, summary }) => [`${name} ${parameters}`, summary]);
    return `${formatTable(rows)}\n\n"part" is any part of a texture's name; in double quotes, the whole name.`;
  }

  private matching(part: string): TextureRecord[] {
    return this.streamer.loop.registry.textures.filter((texture) => matches(texture, part));
  }

  private required(part: string): TextureRecord[] {
    if (part === '') throw new Misuse('Name a texture.');
    const found = this.matching(part);
    if (found.length === 0) throw new Error(`No texture matches "${printable(part)}". "ListTextures" shows the names.`);
    return found;
  }

  private investigate(part: string): string {
    const found = this.required(part);
    const rest =
      found.length > MAX_INVESTIGATED
        ? [`${found.length - MAX_INVESTIGATED} more textures match. Give more of the name.`]
        : [];
    return [
      ...found.slice(0, MAX_INVESTIGATED).map((texture) => investigation(texture, this.streamer.loop)),
      ...rest,
    ].join('\n\n');
  }

  private readonly logChange = (texture: TextureRecord): void => {
    if (![...this.tracked].some((part) => matches(texture, part))) return;
    const { now, host } = this.streamer.loop;
    const message = printable(`${texture.name}: ${levelsLine(texture)}`);
    if (this.events.push(`${now.toFixed(2)} s  ${message}`) > TRACKED_EVENTS) this.events.shift();
    host.notify({ severity: 'info', message });
  };

  private track(part: string): string {
    if (part === '') throw new Misuse('Name a texture.');
    this.tracked.add(part.toLowerCase());
    this.streamer.loop.observers.add(this.logChange);
    return `Tracking "${printable(part)}", which matches ${this.matching(part).length} now.`;
  }

  private untrack(part: string): string {
    if (part === '') throw new Misuse('Name a texture.');
    const ended = [...this.tracked].filter(
      (tracked) => tracked.includes(part.toLowerCase()) && this.tracked.delete(tracked),
    );
    if (this.tracked.size === 0) this.streamer.loop.observers.delete(this.logChange);
    return ended.length > 0
      ? `No longer tracking "${printable(ended.join('", "'))}".`
      : `"${printable(part)}" is not tracked.`;
  }

  private listTracked(): string {
    if (this.tracked.size === 0) return 'Nothing is tracked.';
    const lines = [...this.tracked].flatMap((part) => [
      `"${part}"`,
      ...this.matching(part).map((texture) => `  ${texture.name}: ${levelsLine(texture)}`),
    ]);
    const events = this.events.filter((event) =>
      [...this.tracked].some((part) => event.toLowerCase().includes(part.replace(/^"|"$/g, ''))),
    );
    return [...lines.map(printable), ...(events.length > 0 ? ['', 'Changes:', ...events] : [])].join('\n');
  }

  private force(argument: string): string {
    const [, part, time] = /^(.*\S)\s+(\S+)$/s.exec(argument) ?? [];
    const seconds = toNumber(time, 'a time in seconds');
    const found = this.required(part);
    for (const texture of found) this.streamer.loop.force(texture, seconds);
    const count = `${found.length} ${found.length === 1 ? 'texture' : 'textures'}`;
    return seconds > 0 ? `Forced ${count} for ${seconds} s.` : `Released ${count}.`;
  }

  private forceMip(level: string): string {
    const forceLevel = level.toLowerCase() === 'off' ? 'off' : toNumber(level, 'a level, or off');
    this.streamer.configure({ forceLevel });
    return forceLevel === 'off' ? 'Textures stream as usual.' : `Every texture wants level ${forceLevel}.`;
  }

  private setBudget(size: string): string {
    if (size !== '')
      this.streamer.configure({ budgetBytes: toNumber(size.replace(/\s*mib$/i, ''), 'a size in MiB') * MIB });
    return `The budget is ${formatBytes(this.streamer.settings.budgetBytes)}.`;
  }
}

function matches({ name }: TextureRecord, part: string): boolean {
  const [text, wanted] = [name.toLowerCase(), part.toLowerCase()];
  return text.includes(wanted) || `"${text}"` === wanted;
}

function toNumber(text: string | undefined, expected: string): number {
  if (!/^(\d+\.?\d*|\.\d+)$/.test(text ?? '')) throw new Misuse(`Give ${expected}.`);
  return Number(text);
}
