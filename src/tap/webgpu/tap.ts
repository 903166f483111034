import { TextureStreamer } from 'mipstream';
import type { CreateBackend } from '../../backends/backend.ts';
import { override } from '../../model/override.ts';
import { memoized } from '../../model/weak.ts';
import type { Census } from '../views/census.ts';
import { HostedTap } from '../views/hosted-tap.ts';
import type { Tap } from '../views/tap.ts';
import { LateReplay } from './feedback/late-replay.ts';
import { tapBundles } from './passes/bundles.ts';
import { tapUploads } from './passes/copies.ts';
import { DrawStates } from './passes/draw-states.ts';
import { dryEncoder } from './passes/dry-encoder.ts';
import { Recording, type RecordingContext } from './passes/recording.ts';
import { isOwn } from './resources/own.ts';
import { Resources } from './resources/resources.ts';
import { GpuStandIn } from './resources/stand-ins.ts';

/** It overrides methods on one device, and on the encoders that this makes, for the device's life. */
export class WebGpuTap extends HostedTap implements Tap, RecordingContext {
  static readonly of = memoized((device: GPUDevice): WebGpuTap => new WebGpuTap(device));

  readonly resources: Resources;
  readonly states: DrawStates;
  readonly createBackend: CreateBackend;
  private readonly recordings = new WeakMap<GPUCommandBuffer, Recording>();

  private constructor(private readonly device: GPUDevice) {
    super();
    this.resources = new Resources(device);
    this.states = new DrawStates(this.resources, this);
    this.createBackend = TextureStreamer.webGpuBackend(device, this.resources.openEncoders.whenUnused);
    this.tapEncoders();
    tapBundles(this);
    tapUploads(this.resources);
    void device.lost.then(() => this.lose());
  }

  get census(): Census {
    return this.resources.census;
  }

  get generation(): number {
    return this.resources.standIns.generation;
  }

  createStandIn(onMissing: () => void): GpuStandIn {
    return new GpuStandIn(this.resources.standIns, onMissing);
  }

  lookAgain(): void {
    this.resources.standIns.lookAgain();
  }

  createFeedback(streamer: TextureStreamer, onCompiled: () => void): LateReplay {
    return new LateReplay(this.resources, streamer, onCompiled);
  }

  private tapEncoders(): void {
    override(this.device, 'createCommandEncoder', (create) => (descriptor) => {
      if (isOwn(descriptor)) return create(descriptor);
      const encoder = this.isDry() ? dryEncoder(() => create().finish()) : create(descriptor);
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
