import { override } from './override.ts';

/** An encoder that has not been submitted after this long is taken to be abandoned. */
const PATIENCE_MS = 1000;

/** A submit that touches a destroyed texture is dropped whole. So a streamed texture outlives the encoders that are open. */
export class OpenEncoders {
  private readonly open = new Set<object>();
  private readonly guarded = new WeakSet<GPUTexture>();
  private waiting: { destroy(): void; encoders: Set<object> }[] = [];

  /** Puts off the texture's `destroy` while it may be in use. */
  guard(texture: GPUTexture): void {
    if (this.guarded.has(texture)) return;
    this.guarded.add(texture);
    override(texture, 'destroy', (destroy) => () => {
      if (this.open.size === 0) return destroy();
      const encoders = new Set(this.open);
      this.waiting.push({ destroy, encoders });
      setTimeout(() => {
        for (const encoder of encoders) this.submitted(encoder);
      }, PATIENCE_MS);
    });
  }

  /** @param encoder Any small object that stands for it. */
  opened(encoder: object): void {
    this.open.add(encoder);
  }

  submitted(encoder: object): void {
    this.open.delete(encoder);
    if (this.waiting.length === 0) return;
    for (const { encoders, destroy } of this.waiting) if (encoders.delete(encoder) && encoders.size === 0) destroy();
    this.waiting = this.waiting.filter(({ encoders }) => encoders.size > 0);
  }
}
