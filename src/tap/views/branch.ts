import type { EngineMaterial } from './draws.ts';

/** A step on the way from a draw's shaders to its state. Each is held weakly, so a state goes with any of its parts. */
export class Branch<State> {
  state: State | undefined;
  private next: WeakMap<object, Branch<State>> | undefined;

  to(key: object): Branch<State> {
    this.next ??= new WeakMap();
    let branch = this.next.get(key);
    if (!branch) {
      branch = new Branch();
      this.next.set(key, branch);
    }
    return branch;
  }
}

/** What an engine says of the draw that is being made. */
export interface MaterialSource {
  readonly material: object | undefined;
  describe(material: object): EngineMaterial | undefined;
}
