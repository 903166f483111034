import { vec3 } from 'wgpu-matrix';
import shader from '../../../shaders/demo/surface.wgsl';
import { bindByName } from '../../gpu/wgsl/reflection.ts';
import { StructBuffer } from '../../gpu/wgsl/struct-buffer.ts';
import { type Lens, mayBeVisible } from '../scene/lens.ts';
import type { PosedObject, PosedScene } from '../scene/posed-scene.ts';
import type { ViewName } from '../settings.ts';
import type { SceneRegistration } from '../streaming/scene-registration.ts';
import { DEBUG_VIEWS, type DebugView, legendColors } from './debug-views.ts';
import { MaterialGroups } from './material-groups.ts';
import { Meshes } from './meshes.ts';
import { GROUP, Pipelines, type Variant } from './pipelines.ts';
import { ShadowMap } from './shadow-map.ts';
import { Targets } from './targets.ts';

/** Draws one streamed scene on one device: shadows, opaque surfaces with feedback, sky, blended surfaces. */
export class Renderer {
  /** How `full` samples. */
  fullSampling: Variant['sampling'] = 'plain';
  private readonly pipelines: Pipelines;
  private readonly meshes: Meshes;
  private readonly materials: MaterialGroups;
  private readonly shadowMap: ShadowMap;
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
    this.targets = new Targets(device, layouts.opaqueDepth);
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

  /** Draws and submits a frame, and starts its readback. It covers the canvas from column `left` on. */
  draw(lens: Lens, view: ViewName, canvas: GPUTexture, left = 0): void {
    const { streamer } = this.streamed;
    const writesFeedback = streamer.usesFeedback;
    const debugView: DebugView | undefined = DEBUG_VIEWS[view];
    if (debugView) this.frame.setFloats(0, 'legend', legendColors(debugView, shader.constants.LEGEND_SIZE));
    if (debugView?.valueFor) this.materials.setDebugValues(this.posed.materials, debugView.valueFor);
    const sampling = streamer.settings.mode === 'full' && !debugView ? this.fullSampling : 'streamed';
    const variant = { view, sampling, writesFeedback };
    this.meshes.update();
    this.frame.setFloats(0, 'viewProjection', lens.viewProjection);
    this.frame.setFloats(0, 'rayFromClip', lens.rayFromClip);
    this.frame.setFloats(0, 'eye', lens.position);
    this.frame.upload();

    const encoder = this.device.createCommandEncoder({ label: 'demo/frame' });
    const { color, depth, depthGroup } = this.targets.sized(lens.width, lens.height);
    const { opaque, blended } = sortVisible(this.posed.objects, lens);
    if (view === 'shaded') this.shadowMap.update(encoder, this.streamed, this.materials);

    const opaquePass = encoder.beginRenderPass({
      colorAttachments: [
        { view: color, clearValue: [0, 0, 0, 1], loadOp: 'clear', storeOp: 'store' },
        ...(writesFeedback ? [streamer.feedbackAttachment()] : []),
      ],
      depthStencilAttachment: { view: depth, depthClearValue: 0, depthLoadOp: 'clear', depthStoreOp: 'store' },
    });
    this.drawObjects(opaquePass, opaque, variant);
    if (view === 'shaded') {
      opaquePass.setPipeline(this.pipelines.sky(writesFeedback));
      opaquePass.draw(3);
    }
    opaquePass.end();

    if (blended.length > 0) {
      // A pass of its own, so that the shader can read the depth and report only what is not hidden.
      const blendedPass = encoder.beginRenderPass({
        colorAttachments: [{ view: color, loadOp: 'load', storeOp: 'store' }],
        depthStencilAttachment: { view: depth, depthReadOnly: true },
      });
      blendedPass.setBindGroup(GROUP.opaqueDepth, depthGroup);
      this.drawObjects(blendedPass, blended, variant);
      blendedPass.end();
    }

    this.targets.present(encoder, canvas, view === 'shaded', left);
    this.device.queue.submit([encoder.finish()]);
    streamer.readFeedback();
  }

  destroy(): void {
    for (const part of [this.meshes, this.materials, this.targets, this.shadowMap.texture, this.frame.buffer])
      part.destroy();
  }

  private drawObjects(pass: GPURenderPassEncoder, objects: readonly PosedObject[], variant: Variant): void {
    pass.setBindGroup(GROUP.frame, this.frameGroup);
    pass.setBindGroup(GROUP.streaming, this.streamed.streamer.bindGroup);
    for (const object of objects) {
      pass.setPipeline(this.pipelines.surface(object, variant));
      pass.setBindGroup(GROUP.material, this.materials.groupOf(object.material));
      this.meshes.draw(pass, object);
    }
  }
}

/** Opaque objects nearest first, so that the depth test spares what they hide; blended ones farthest first. */
function sortVisible(objects: readonly PosedObject[], lens: Lens): Record<'opaque' | 'blended', PosedObject[]> {
  const visible = objects
    .filter((object) => mayBeVisible(object.worldBox, lens))
    .map((object) => {
      const { min, max } = object.worldBox;
      // For opaque ones, half way from the box's centre to its farthest corner: what encloses comes after its content.
      const offsets = lens.position.map(
        (eye, axis) => Math.abs((min[axis] + max[axis]) / 2 - eye) + (max[axis] - min[axis]) / 4,
      );
      const centre = lens.position.map((eye, axis) => (min[axis] + max[axis]) / 2 - eye);
      return { object, distance: Math.hypot(...(object.material.alphaMode === 'blend' ? centre : offsets)) };
    })
    .sort((a, b) => a.distance - b.distance)
    .map(({ object }) => object);
  const isBlended = (object: PosedObject): boolean => object.material.alphaMode === 'blend';
  return { opaque: visible.filter((object) => !isBlended(object)), blended: visible.filter(isBlended).reverse() };
}
