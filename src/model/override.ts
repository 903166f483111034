type Method = (...parts: never[]) => unknown;
type MethodOf<Target, Name extends keyof Target> = Extract<Target[Name], Method>;

/** Replaces a method on one object. What others put on its prototype, before or afterwards, is still called. */
export function override<Target extends object, Name extends keyof Target>(
  target: Target,
  name: Name,
  replace: (original: MethodOf<Target, Name>) => MethodOf<Target, Name>,
): void {
  const own = Object.hasOwn(target, name) ? target[name] : undefined;
  const original: Method = (...parts) => (own ?? Object.getPrototypeOf(target)[name]).apply(target, parts);
  target[name] = replace(original as MethodOf<Target, Name>);
}
