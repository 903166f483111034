import { format } from 'node:util';

/** Control characters but for tab and line feed, and the marks that reverse the direction of text. */
const UNSAFE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

/**
 * Text from a file reaches the terminal through names, URIs and other libraries' errors, so all that the console prints
 * is escaped here. The escapes are JSON's own, and a JSON report still holds the true text.
 */
export function escapeConsole(): void {
  const escapeOf = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  for (const method of ['log', 'info', 'warn', 'error'] as const) {
    const print = console[method];
    console[method] = (...values: unknown[]) => print(format(...values).replace(UNSAFE, escapeOf));
  }
  process.on('uncaughtException', (error) => {
    console.error(error);
    process.exit(1);
  });
}
