/** A cache whose entries go once nothing else holds their values. */
export class WeakValueMap<Key, Value extends object> {
  private readonly entries = new Map<Key, WeakRef<Value>>();
  private readonly forgetter = new FinalizationRegistry<Key>((key) => {
    if (!this.get(key)) this.entries.delete(key);
  });

  get(key: Key): Value | undefined {
    return this.entries.get(key)?.deref();
  }

  set(key: Key, value: Value): Value {
    this.entries.set(key, new WeakRef(value));
    this.forgetter.register(value, key);
    return value;
  }

  values(): Value[] {
    return [...this.entries.values()].flatMap((entry) => entry.deref() ?? []);
  }
}

/** Makes each answer once, and keeps it for as long as its key lives. */
export function memoized<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      value = make(key);
      known.set(key, value);
    }
    return value;
  };
}
