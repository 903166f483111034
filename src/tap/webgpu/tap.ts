import { TextureStreamer } from 'mipstream';
import type { CreateBackend } from '../../backends/backend.ts';
import { memoized } from '../../model/weak.ts';
import type { Census } from '../views/census.ts';
import type { EngineMaterial } from '../views/draws.ts';
import type { EncoderListener, Tap, TapHost } from '../views/tap.ts';
import { LateReplay } from './feedback/late-replay.ts';
import { tapBundles } from './passes/bundles.ts';
import { tapUploads } from './passes/copies.ts';
import { DrawStates } from './passes/draw-states.ts';
import { dryEncoder } from './passes/dry-encoder.ts';
import { Recording, type RecordingContext } from './passes/recording.ts';
import { isOwn, override } from './resources/override.ts';
import { Resources } from './resources/resources.ts';
import { GpuStandIn } from './resources/stand-ins.ts';

/** It overrides methods on one device, and on the encoders that this makes, for the device's life. */
export class WebGpuTap implements Tap, RecordingContext {
  static readonly of = memoized((device: GPUDevice): WebGpuTap => new WebGpuTap(device));

  readonly resources: Resources;
  readonly states: DrawStates;
  readonly createBackend: CreateBackend;
  material: object | undefined = undefined;
  isLost = false;
  private hosts: WeakRef<TapHost>[] = [];
  private readonly recordings = new WeakMap<GPUCommandBuffer, Recording>();

  private constructor(private readonly device: GPUDevice) {
    this.resources = new Resources(device);
    this.states = new DrawStates(this.resources, this);
    this.createBackend = TextureStreamer.webGpuBackend(device, this.resources.openEncoders.whenUnused);
    this.tapEncoders();
    tapBundles(this);
    tapUploads(this.resources);
    void device.lost.then(() => {
      this.isLost = true;
      for (const host of this.liveHosts()) host.lost();
    });
  }

  get census(): Census {
    return this.resources.census;
  }

  get generation(): number {
    return this.resources.standIns.generation;
  }

  addHost(host: TapHost): void {
    this.removeHost(host);
    this.hosts.push(new WeakRef(host));
  }

  removeHost(host: TapHost): void {
    this.hosts = this.hosts.filter((each) => (each.deref() ?? host) !== host);
  }

  createStandIn(onMissing: () => void): GpuStandIn {
    return new GpuStandIn(this.resources.standIns, onMissing);
  }

  lookAgain(): void {
    this.resources.standIns.lookAgain();
  }

  createFeedback(streamer: TextureStreamer, onCompiled: () => void): LateReplay {
    return new LateReplay(this.device, streamer, onCompiled);
  }

  hasHosts(): boolean {
    return this.hosts.some((host) => host.deref());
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

  private liveHosts(): TapHost[] {
    return this.hosts.flatMap((host) => host.deref() ?? []);
  }

  private tapEncoders(): void {
    override(this.device, 'createCommandEncoder', (create) => (descriptor) => {
      if (isOwn(descriptor)) return create(descriptor);
      const isDry = this.liveHosts().some((host) => host.isDry?.());
      const encoder = isDry ? dryEncoder(() => create().finish()) : create(descriptor);
      const recording = new Recording(encoder, this);
      override(encoder, 'finish', (finish) => (options) => {
        const commands = finish(options);
        this.recordings.set(commands, recording);
        return commands;
      });
      return encoder;
    });
    override(this.device.queue, 'submit', (submit) => (given) => {
      const all = [...given];
      submit(all);
      const recordings = all.flatMap((commands) => this.recordings.get(commands) ?? []);
      for (const commands of all) this.recordings.delete(commands);
      for (const [at, recording] of recordings.entries()) recording.submitted(recordings.slice(at + 1));
    });
  }
}
