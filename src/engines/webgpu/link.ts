import type { DrawList } from '../../tap/views/draws.ts';
import type { ViewInfo } from '../../tap/views/view.ts';
import type { Target } from '../../tap/webgpu/resources/targets.ts';
import { FrameLink } from '../common/lifecycle/frame-link.ts';
import type { MatrixCamera } from '../common/scene/matrix-camera.ts';

/** For a target whose size nothing tells. Too large errs toward the sharp picture. */
const LARGE_SCREEN = { width: 3840, height: 2160 };

/** For an app that has no engine: all of its passes are views of one scene, which cannot be read or drawn from here. */
export class WebGpuLink extends FrameLink {
  readonly isRendering = false;
  readonly scene = {};
  override readonly remedy = "Load them with the streamer's createTexture().";
  /** That of the passes that have the canvas's size, if the last update gave one. */
  camera: MatrixCamera | undefined;

  constructor(private readonly canvas: { readonly width: number; readonly height: number } | undefined) {
    super();
  }

  canvasSize(): { width: number; height: number } {
    if (this.canvas) return this.canvas;
    const all = [...(globalThis.document?.getElementsByTagName('canvas') ?? [])];
    return all.sort((a, b) => b.width * b.height - a.width * a.height)[0] ?? LARGE_SCREEN;
  }

  /** A pass with neither depth nor a streamed texture is post-processing. */
  protected override guessView({ hasDepth, hasStandIns, viewport, target }: DrawList): ViewInfo | undefined {
    if (!hasDepth && !hasStandIns) return undefined;
    const { width, height } = this.canvasSize();
    return {
      scene: this.scene,
      // The tap does not know the size of a canvas.
      purpose: (target as Target).size && 'texture',
      camera: viewport.width === width && viewport.height === height ? this.camera : undefined,
    };
  }

  readerOf(): undefined {}

  knownTextures(): [] {
    return [];
  }

  protected draw(): void {}

  protected connect(): () => void {
    return () => {};
  }
}
