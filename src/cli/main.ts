import { messageOf } from '../model/source.ts';
import { type Command, UsageError } from './command.ts';
import { escapeConsole } from './safe-console.ts';

declare const PACKAGE_VERSION: string;

// Loaded when named, so that one command does not wait for another's libraries.
const COMMANDS: Record<string, () => Promise<{ command: Command }>> = {
  bake: () => import('./bake/command.ts'),
  inspect: () => import('./inspect.ts'),
  measure: () => import('./measure/command.ts'),
};

const HELP = `Usage: mipstream <command> [options]

Commands:
  bake IN OUTDIR   Convert a glTF's textures, or one image, to KTX2 that streams
  inspect FILE     List the textures of a glTF or a texture file, and what will stop one from streaming
  measure SCENE    Find the budget that a scene needs, and the textures that are too large

"mipstream <command> --help" has a command's options.`;

async function main([name, ...args]: string[]): Promise<number> {
  if (name === '--help' || name === '-h' || name === 'help' || name === '--version') {
    console.log(name === '--version' ? PACKAGE_VERSION : HELP);
    return 0;
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    console.error(name ? `mipstream: there is no command "${name}".\n\n${HELP}` : HELP);
    return 2;
  }
  const { command } = await COMMANDS[name]();
  if (args.includes('--help') || args.includes('-h')) {
    console.log(command.help);
    return 0;
  }
  try {
    return await command.run(args);
  } catch (error) {
    const isMisuse =
      error instanceof UsageError || String((error as { code?: string }).code).startsWith('ERR_PARSE_ARGS');
    console.error(`mipstream ${name}: ${messageOf(error)}${isMisuse ? `\nSee "mipstream ${name} --help".` : ''}`);
    return isMisuse ? 2 : 1;
  }
}

escapeConsole();
// A reader such as `head` may close the pipe early.
process.stdout.on('error', () => {});
process.exitCode = await main(process.argv.slice(2));
