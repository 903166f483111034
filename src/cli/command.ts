export interface Command {
  help: string;
  /** Resolves to the exit status. */
  run(args: string[]): Promise<number>;
}

/** The command line is wrong, rather than a file. */
export class UsageError extends Error {}

export function chooseFrom<T extends string>(option: string, value: string, choices: readonly T[]): T {
  const found = choices.find((choice) => choice === value);
  if (!found) throw new UsageError(`--${option} is "${value}", but must be one of ${choices.join(', ')}.`);
  return found;
}

export function positiveNumber(option: string, value: string): number {
  const number = Number(value);
  if (!(number > 0 && Number.isFinite(number)))
    throw new UsageError(`--${option} is "${value}", but must be a positive number.`);
  return number;
}
