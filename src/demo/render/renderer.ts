import { vec3 } from 'wgpu-matrix';
import shader from '../../../shaders/demo/plain.wgsl';
import { bindByName } from '../../backends/webgpu/wgsl/reflection.ts';
import { StructBuffer } from '../../backends/webgpu/wgsl/struct-buffer.ts';
import type { Lens } from '../scene/lens.ts';
import type { PosedObject, PosedScene } from '../scene/posed-scene.ts';
import type { ViewName } from '../settings.ts';
import type { SceneRegistration } from '../streaming/scene-registration.ts';
import { DEBUG_VIEWS, type DebugView, legendColors } from './debug-views.ts';
import { FeedbackSweep } from './feedback-sweep.ts';
import { MaterialGroups } from './material-groups.ts';
import { Meshes } from './meshes.ts';
import { GROUP, Pipelines, type Sampling } from './pipelines.ts';
import { ShadowMap } from './shadow-map.ts';
import { Targets } from './targets.ts';
import { sortVisible } from './visible.ts';

/** Draws one streamed scene on one device: shadows, opaque surfaces, sky, blended surfaces, feedback. */
export class Renderer {
  /** Whether the last frame drew something with a stand-in, while its own pipeline compiles. */
  isCompiling = false;
  private readonly pipelines: Pipelines;
  private readonly meshes: Meshes;
  private readonly materials: MaterialGroups;
  private readonly shadowMap: ShadowMap;
  private readonly sweep: FeedbackSweep;
  private readonly targets: Targets;
  private readonly frame: StructBuffer;
  private readonly frameGroup: GPUBindGroup;

  constructor(
    private readonly device: GPUDevice,
    private readonly posed: PosedScene,
    private readonly streamed: SceneRegistration,
  ) {
    this.pipelines = new Pipelines(device, streamed.streamer.bindGroupLayout);
    const { layouts } = this.pipelines;
    this.meshes = new Meshes(device, posed);
    this.materials = new MaterialGroups(device, layouts.material, streamed);
    this.targets = new Targets(device);
    const tilesLoaded = streamed.hasTiles ? this.loadTiles() : undefined;
    this.sweep = new FeedbackSweep(device, posed.objects, this.pipelines, this.meshes, this.materials, tilesLoaded);
    this.frame = new StructBuffer(device, 'demo/frame', shader.structs.Frame, GPUBufferUsage.UNIFORM);
    this.shadowMap = new ShadowMap(device, posed, this.pipelines, this.meshes, this.frame);
    const { sunDirection, ...colors } = posed.scene.lighting;
    this.frame.setFloats(0, 'sunDirection', vec3.normalize([...sunDirection]));
    for (const [name, color] of Object.entries(colors)) this.frame.setFloats(0, name, color);
    this.frameGroup = device.createBindGroup({
      layout: layouts.frame,
      entries: bindByName(shader, {
        frame: this.frame.buffer,
        instances: this.meshes.instances.buffer,
        shadowMap: this.shadowMap.texture.createView(),
        shadowSampler: device.createSampler({ compare: 'less-equal', magFilter: 'linear', minFilter: 'linear' }),
      }),
    });
  }

  /** All of the last frame, whatever part of the canvas it covered. */
  get picture(): GPUTexture | undefined {
    return this.targets.picture;
  }

  /** Compiles, in the background, every pipeline that a frame could need as things stand. */
  async compile(view: ViewName): Promise<void> {
    const { pipelines, posed, streamed } = this;
    const mayFade = streamed.streamer.settings.mode !== 'full';
    const surfaces = posed.objects.flatMap((object) => {
      const fadesInShader = mayFade && this.materials.choosesNearestLevel(object.material);
      const samplings = [this.samplingOf(object, view), ...(fadesInShader ? ['streamed' as const] : [])];
      return samplings.map((sampling) => pipelines.surface(object, view, sampling));
    });
    const compiling = [...new Set(surfaces)].map((pipeline) => pipeline.compile());
    await Promise.all([...compiling, streamed.streamer.usesFeedback && this.sweep.compile()]);
  }

  /** Draws and submits a frame, and its share of the feedback. It covers the canvas from column `left` on. */
  draw(lens: Lens, view: ViewName, canvas: GPUTexture, left = 0): void {
    const { streamer } = this.streamed;
    const debugView: DebugView | undefined = DEBUG_VIEWS[view];
    if (debugView) this.frame.setFloats(0, 'legend', legendColors(debugView, shader.constants.LEGEND_SIZE));
    if (debugView?.valueFor) this.materials.setDebugValues(this.posed.materials, debugView.valueFor);
    this.meshes.update();
    this.frame.setFloats(0, 'viewProjection', lens.viewProjection);
    this.frame.setFloats(0, 'rayFromClip', lens.rayFromClip);
    this.frame.setFloats(0, 'eye', lens.position);
    this.frame.upload();
    this.isCompiling = false;

    const encoder = this.device.createCommandEncoder({ label: 'demo/frame' });
    const { color, depth } = this.targets.sized(lens.width, lens.height);
    const visible = sortVisible(this.posed.objects, lens);
    if (view === 'shaded') this.shadowMap.update(encoder, this.streamed, this.materials);

    const pass = encoder.beginRenderPass({
      colorAttachments: [{ view: color, clearValue: [0, 0, 0, 1], loadOp: 'clear', storeOp: 'store' }],
      depthStencilAttachment: { view: depth, depthClearValue: 0, depthLoadOp: 'clear', depthStoreOp: 'discard' },
    });
    pass.setBindGroup(GROUP.frame, this.frameGroup);
    for (const object of visible.opaque) this.drawObject(pass, object, view);
    if (view === 'shaded') {
      pass.setPipeline(this.pipelines.sky().now);
      pass.draw(3);
    }
    for (const object of visible.blended) this.drawObject(pass, object, view);
    pass.end();

    this.targets.present(encoder, canvas, view === 'shaded', left);
    this.device.queue.submit([encoder.finish()]);
    if (streamer.usesFeedback) this.sweep.draw(streamer, lens, visible);
  }

  /** For a frame that nobody looks at. */
  drawFeedbackOnly(lens: Lens): void {
    const { streamer } = this.streamed;
    this.meshes.update();
    if (streamer.usesFeedback) this.sweep.draw(streamer, lens, sortVisible(this.posed.objects, lens));
  }

  destroy(): void {
    const { meshes, materials, sweep, targets, shadowMap, frame } = this;
    for (const part of [meshes, materials, sweep, targets, shadowMap.texture, frame.buffer]) part.destroy();
  }

  /** Without their code, the streamer says why no texture is in tiles. */
  private async loadTiles(): Promise<void> {
    this.pipelines.tiles = await this.streamed.streamer.tileSampling().catch(() => undefined);
  }

  private samplingOf({ material }: PosedObject, view: ViewName): Sampling {
    if (this.pipelines.tiles && this.materials.hasTiles(material)) return 'tiled';
    return view in DEBUG_VIEWS || this.materials.needsSamplingCode(material) ? 'streamed' : 'plain';
  }

  private drawObject(pass: GPURenderPassEncoder, object: PosedObject, view: ViewName): void {
    const { pipelines } = this;
    const sampling = this.samplingOf(object, view);
    const streamed = sampling === 'plain' ? undefined : pipelines.surface(object, view, sampling).ifReady;
    const library = (sampling === 'tiled' && pipelines.tiles) || this.streamed.streamer;
    this.isCompiling ||= sampling !== 'plain' && !streamed;
    pass.setPipeline(streamed ?? pipelines.surface(object, view in DEBUG_VIEWS ? 'shaded' : view, 'plain').now);
    pass.setBindGroup(GROUP.material, this.materials.groupOf(object.material, streamed ? 'streamed' : 'plain'));
    if (streamed) pass.setBindGroup(GROUP.streaming, library.bindGroup);
    this.meshes.draw(pass, object);
  }
}
