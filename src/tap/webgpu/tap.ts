import { tapBundles } from './passes/bundles.ts';
import { tapUploads } from './passes/copies.ts';
import { dryEncoder } from './passes/dry-encoder.ts';
import type { Picture, Stage } from './passes/pictures.ts';
import { Recording, type RecordingContext } from './passes/recording.ts';
import type { Subject } from './passes/subject.ts';
import { isOwn, override } from './resources/override.ts';
import { Resources } from './resources/resources.ts';
import { StandIn } from './resources/stand-ins.ts';

/** Says what is being drawn on a device. */
export interface TapHost {
  /** Asked as an encoder is made. True keeps its commands from the GPU, and still tells its stage of them. */
  isDry(): boolean;
  /** Asked as an encoder begins its first render pass. With no stage, what it samples streams at full size. */
  stage(): Stage | undefined;
  /** Asked when a pipeline is first drawn with a set of bind groups. */
  subject(): Subject | undefined;
}

const taps = new WeakMap<GPUDevice, Tap>();

/**
 * Stands between an app and its device. It binds streamed textures in the place of their stand-ins, and tells what each
 * submit has drawn. It overrides methods on that one device, and on the encoders that it makes, for the device's life.
 */
export class Tap {
  readonly resources: Resources;
  /** Several renderers may share a device, so each is the host only while it draws. */
  host: TapHost | undefined;
  /** Each hears of any fault in the tap. */
  readonly faultListeners = new Set<(error: unknown) => void>();
  private readonly recordings = new WeakMap<GPUCommandBuffer, Recording>();

  static of(device: GPUDevice): Tap {
    const tap = taps.get(device) ?? new Tap(device);
    taps.set(device, tap);
    return tap;
  }

  private constructor(readonly device: GPUDevice) {
    const resources = new Resources(device);
    this.resources = resources;
    const context = { resources, subject: () => this.host?.subject(), fault: this.fault };
    this.tapEncoders({ ...context, bundles: tapBundles(context), stage: () => this.host?.stage() });
    this.tapSubmits();
    tapUploads(device.queue, resources.standIns);
  }

  /** @param onMissing Called when it is bound while it shows nothing. */
  createStandIn(onMissing?: () => void): StandIn {
    return new StandIn(this.resources.standIns, onMissing);
  }

  /** Has each stand-in that shows nothing call `onMissing` again, when it is next bound. */
  askAgain(): void {
    this.resources.standIns.stamp++;
  }

  readonly fault = (error: unknown): void => {
    for (const listener of this.faultListeners) listener(error);
  };

  private tapEncoders(context: RecordingContext): void {
    override(this.device, 'createCommandEncoder', (create) => (descriptor) => {
      if (isOwn(descriptor)) return create(descriptor);
      const encoder = this.host?.isDry() ? dryEncoder(() => create().finish()) : create(descriptor);
      const recording = new Recording(encoder, context);
      override(encoder, 'finish', (finish) => (options) => {
        const commands = finish(options);
        this.recordings.set(commands, recording);
        return commands;
      });
      return encoder;
    });
  }

  private tapSubmits(): void {
    override(this.device.queue, 'submit', (submit) => (given) => {
      const all = [...given];
      submit(all);
      const recordings = all.flatMap((commands) => this.recordings.get(commands) ?? []);
      for (const commands of all) this.recordings.delete(commands);
      // What the stages encode is not the host's.
      const { host } = this;
      this.host = undefined;
      for (const [at, recording] of recordings.entries()) this.submitted(recording, recordings.slice(at + 1));
      this.host = host;
    });
  }

  private submitted({ stage, pictures, token }: Recording, later: readonly Recording[]): void {
    try {
      for (const { written } of later)
        for (const buffer of written) for (const picture of pictures) picture.overwritten.add(buffer);
      if (stage) stage.submitted(pictures);
      else pictures.forEach(keepWhole);
    } catch (error) {
      this.fault(error);
    }
    this.resources.openEncoders.submitted(token);
  }
}

/** For a picture that no view is told of. */
function keepWhole({ draws }: Picture): void {
  for (const { reads } of draws)
    for (const { standIn } of reads) standIn.backing?.owner.needsWhole(standIn.backing, 'unwatched');
}
