export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export function numberFrom(min: number, max = Number.POSITIVE_INFINITY): Rule {
  const expected = max === Number.POSITIVE_INFINITY ? `a number of at least ${min}` : `a number from ${min} to ${max}`;
  return [expected, (value) => typeof value === 'number' && value >= min && value <= max];
}

export function wholeNumberFrom(min: number, max: number): Rule {
  return [`a whole number from ${min} to ${max}`, (value) => Number.isInteger(value) && numberFrom(min, max)[1](value)];
}

export function oneOf(...choices: readonly unknown[]): Rule {
  return [`one of ${choices.join(', ')}`, (value) => choices.includes(value)];
}

export function checkValue(name: string, value: unknown, [expected, accepts]: Rule): void {
  if (!accepts(value)) throw new Error(`mipstream: ${name} is ${String(value)}, but must be ${expected}.`);
}

/** `base` with `changes` applied. Throws on a name or value that the rules do not allow; undefined changes nothing. */
export function withChanges<T extends object>(base: T, changes: Partial<T>, rules: Record<keyof T, Rule>): T {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(rules, name))
      throw new Error(`mipstream: "${name}" is not a setting. Use ${Object.keys(rules).join(', ')}.`);
    checkValue(name, value, rules[name as keyof T]);
  }
  return Object.freeze({ ...base, ...Object.fromEntries(given) });
}
