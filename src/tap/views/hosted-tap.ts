import type { EngineMaterial } from './draws.ts';
import type { EncoderListener, TapHost } from './tap.ts';

/** The part of a tap that speaks to its hosts. */
export class HostedTap {
  material: object | undefined = undefined;
  isLost = false;
  private hosts: WeakRef<TapHost>[] = [];

  addHost(host: TapHost): void {
    this.removeHost(host);
    this.hosts.push(new WeakRef(host));
  }

  removeHost(host: TapHost): void {
    this.hosts = this.hosts.filter((each) => (each.deref() ?? host) !== host);
  }

  hasHosts(): boolean {
    return this.hosts.some((host) => host.deref());
  }

  isDry(): boolean {
    return this.liveHosts().some((host) => host.isDry?.());
  }

  listen(): EncoderListener[] {
    return this.liveHosts().map((host) => host.listen());
  }

  describe(material: object): EngineMaterial | undefined {
    return this.liveHosts().flatMap((host) => host.describe?.(material) ?? [])[0];
  }

  fault(error: unknown): void {
    for (const host of this.liveHosts()) host.fault(error);
  }

  protected lose(): void {
    this.isLost = true;
    for (const host of this.liveHosts()) host.lost();
  }

  private liveHosts(): TapHost[] {
    return this.hosts.flatMap((host) => host.deref() ?? []);
  }
}
