import type { FeedbackSlice } from 'mipstream';
import { type ContextState, GL } from '../../../backends/webgl/context-state.ts';

const [COLOR_BYTES, DEPTH_BYTES] = [16, 4];

/** The framebuffers of a sweep of one size. Those for opaque and for see-through surfaces share their depth. */
export class SweepTargets {
  readonly key: string;
  private readonly renderbuffers: WebGLRenderbuffer[] = [];
  private readonly framebuffers = new Map<string, WebGLFramebuffer>();

  constructor(
    private readonly state: ContextState,
    private readonly slice: FeedbackSlice,
    private readonly isReversed: boolean,
  ) {
    this.key = SweepTargets.keyOf(slice, isReversed);
  }

  static keyOf({ targetWidth, targetHeight }: FeedbackSlice, isReversed: boolean): string {
    return `${targetWidth}/${targetHeight}/${isReversed}`;
  }

  get isExact(): boolean {
    return this.slice.scale === 1;
  }

  get bytes(): number {
    const { size } = this.framebuffers;
    return this.slice.targetWidth * this.slice.targetHeight * (size * COLOR_BYTES + Math.sign(size) * DEPTH_BYTES);
  }

  /** While borrowing. */
  bind(kind: 'opaque' | 'seeThrough'): WebGLFramebuffer {
    const { raw } = this.state;
    const known = this.framebuffers.get(kind);
    const framebuffer = known ?? raw.createFramebuffer();
    raw.bindFramebuffer(GL.FRAMEBUFFER, framebuffer);
    if (known) return known;
    this.framebuffers.set(kind, framebuffer);
    const depth = this.renderbuffers[0] ?? this.create(this.isReversed ? GL.DEPTH_COMPONENT32F : GL.DEPTH_COMPONENT24);
    raw.framebufferRenderbuffer(GL.FRAMEBUFFER, GL.DEPTH_ATTACHMENT, GL.RENDERBUFFER, depth);
    raw.framebufferRenderbuffer(GL.FRAMEBUFFER, GL.COLOR_ATTACHMENT0, GL.RENDERBUFFER, this.create(GL.RGBA32UI));
    return framebuffer;
  }

  delete(): void {
    const { raw } = this.state;
    for (const framebuffer of this.framebuffers.values()) raw.deleteFramebuffer(framebuffer);
    for (const renderbuffer of this.renderbuffers) raw.deleteRenderbuffer(renderbuffer);
  }

  private create(format: number): WebGLRenderbuffer {
    const { raw } = this.state;
    const renderbuffer = raw.createRenderbuffer();
    this.renderbuffers.push(renderbuffer);
    raw.bindRenderbuffer(GL.RENDERBUFFER, renderbuffer);
    raw.renderbufferStorage(GL.RENDERBUFFER, format, this.slice.targetWidth, this.slice.targetHeight);
    return renderbuffer;
  }
}
