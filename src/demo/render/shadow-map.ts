import { mat4, vec3 } from 'wgpu-matrix';
import { boxOf, cornersOf } from '../../../scenes/bounds.ts';
import shader from '../../../shaders/demo/shadow.wgsl';
import { bindByName } from '../../backends/webgpu/wgsl/reflection.ts';
import type { StructBuffer } from '../../backends/webgpu/wgsl/struct-buffer.ts';
import type { PosedObject, PosedScene } from '../scene/posed-scene.ts';
import type { SceneRegistration } from '../streaming/scene-registration.ts';
import type { MaterialGroups } from './material-groups.ts';
import type { Meshes } from './meshes.ts';
import { DEPTH_FORMAT, GROUP, type Pipelines } from './pipelines.ts';

const SIZE = 2048;

/** The sun's view of the whole scene. It is drawn again only when a caster has moved, or a cut-out's tail has come. */
export class ShadowMap {
  readonly texture: GPUTexture;
  private readonly casters: PosedObject[];
  private readonly frameGroup: GPUBindGroup;
  private drawnState = '';

  constructor(
    device: GPUDevice,
    private readonly posed: PosedScene,
    private readonly pipelines: Pipelines,
    private readonly meshes: Meshes,
    frame: StructBuffer,
  ) {
    const usage = GPUTextureUsage.RENDER_ATTACHMENT | GPUTextureUsage.TEXTURE_BINDING;
    this.texture = device.createTexture({ label: 'demo/shadow-map', size: [SIZE, SIZE], format: DEPTH_FORMAT, usage });
    this.casters = posed.objects.filter(({ backdrop, material }) => !backdrop && material.alphaMode !== 'blend');
    const entries = bindByName(shader, { frame: frame.buffer, instances: meshes.instances.buffer });
    this.frameGroup = device.createBindGroup({ layout: pipelines.layouts.unlitFrame, entries });

    const { center, radius } = posed.sphere;
    const view = mat4.lookAt(vec3.addScaled(center, posed.scene.lighting.sunDirection, radius), center, [0, 0, -1]);
    const { min, max } = boxOf(cornersOf(posed.box).flatMap((corner) => [...vec3.transformMat4(corner, view)]));
    const pad = 0.03 * radius;
    const projection = mat4.ortho(min[0] - pad, max[0] + pad, min[1] - pad, max[1] + pad, -radius, 3 * radius);
    frame.setFloats(0, 'sunProjection', mat4.multiply(projection, view));
    frame.setFloat(0, 'shadowTexel', Math.max(max[0] - min[0], max[1] - min[1]) / SIZE);
  }

  update(encoder: GPUCommandEncoder, streamed: SceneRegistration, materials: MaterialGroups): void {
    const loadedCutOuts = this.casters.filter(({ material: { alphaMode, slots } }) => {
      return alphaMode === 'mask' && slots.baseColor && streamed.textures.get(slots.baseColor.texture)?.bytes;
    });
    const state = `${loadedCutOuts.length}/${this.casters.some((caster) => caster.motion) ? this.posed.poseVersion : 0}`;
    if (state === this.drawnState) return;
    this.drawnState = state;

    const pass = encoder.beginRenderPass({
      colorAttachments: [],
      depthStencilAttachment: {
        view: this.texture.createView(),
        depthClearValue: 1,
        depthLoadOp: 'clear',
        depthStoreOp: 'store',
      },
    });
    pass.setBindGroup(GROUP.frame, this.frameGroup);
    for (const caster of this.casters) {
      pass.setPipeline(this.pipelines.shadow(caster).now);
      pass.setBindGroup(GROUP.material, materials.groupOf(caster.material, 'streamed'));
      this.meshes.draw(pass, caster);
    }
    pass.end();
  }
}
