import type { TextureStreamer } from 'mipstream';
import {
  Fn,
  float,
  modelViewProjection,
  outputStruct,
  screenCoordinate,
  select,
  texture,
  uint,
  uniform,
  uvec2,
  vec4,
} from 'three/tsl';
import * as THREE from 'three/webgpu';
import { ROW_SLOTS, rowsFor } from '../model/feedback-format.ts';
import { footprintOf, reportFor, seesThrough } from './nodes.ts';
import type { StreamedMap } from './streamed-map.ts';

/** The properties that decide which of a material's pixels are drawn. */
export type Surface = THREE.Material &
  Partial<Pick<THREE.MeshPhysicalMaterial, 'map' | 'alphaMap' | 'transmission' | 'displacementMap'>>;

export function isSeeThrough(material: Surface): boolean {
  return material.transparent || material.alphaHash || (material.transmission ?? 0) > 0;
}

/** Draws the scene a second time, mostly at an eighth of its size, with materials that write what they would sample. */
export class FeedbackPass {
  private readonly target = new THREE.RenderTarget(1, 1, {
    format: THREE.RGIntegerFormat,
    type: THREE.UnsignedIntType,
    minFilter: THREE.NearestFilter,
    magFilter: THREE.NearestFilter,
  });
  private readonly scale = uniform(1);
  private readonly jitter = uniform(new THREE.Vector2());

  constructor(
    private readonly renderer: THREE.WebGPURenderer,
    private readonly streamer: TextureStreamer,
  ) {
    this.target.texture.name = 'mipstream/feedback';
  }

  /** The stand-in for `source`, whose slots in the streamer's material `id` are `maps`. */
  createMaterial(source: Surface, id: number, maps: readonly StreamedMap[]): THREE.NodeMaterial {
    const material = new THREE.NodeMaterial();
    const { side, depthTest, depthWrite, polygonOffset, polygonOffsetFactor, polygonOffsetUnits } = source;
    const {
      positionNode = null,
      displacementMap,
      displacementScale,
      displacementBias,
    } = source as unknown as THREE.MeshStandardNodeMaterial;
    Object.assign(material, { side, depthTest, polygonOffset, polygonOffsetFactor, polygonOffsetUnits, positionNode });
    Object.assign(material, {
      displacementMap,
      displacementScale,
      displacementBias,
      fog: false,
      blending: THREE.NoBlending,
    });
    material.depthWrite = depthWrite && !isSeeThrough(source);
    const clip = modelViewProjection as THREE.Node<'vec4'>;
    material.vertexNode = clip.add(vec4(this.jitter.mul(clip.w), 0, 0));

    const report = Fn(() => {
      const codes = maps.map((map) => this.codeOf(map).toVar());
      if (source.alphaTest > 0) this.alphaOf(source).lessThanEqual(source.alphaTest).discard();
      if (isSeeThrough(source))
        (seesThrough({ material: uint(id), pixel: screenCoordinate }) as THREE.Node<'bool'>).discard();
      const rows = rowsFor(maps.length);
      const corner = uint(screenCoordinate.x)
        .bitAnd(1)
        .add(uint(screenCoordinate.y).bitAnd(1).mul(2))
        .bitAnd(rows - 1);
      const firstRow = uniform(id, 'uint');
      const pack = (row: number): THREE.Node<'uvec2'> => {
        const word = (start: number, count: number): THREE.Node<'uint'> =>
          codes
            .slice(row * ROW_SLOTS + start, row * ROW_SLOTS + start + count)
            .reduce<THREE.Node<'uint'>>((bits, code, index) => bits.add(code.mul(uint(256 ** index))), uint(0));
        return uvec2(word(0, 4), word(4, 2).add(firstRow.add(row).mul(uint(65536))));
      };
      let result = pack(0);
      for (let row = 1; row < rows; row++) result = select(corner.equal(row), pack(row), result);
      return result;
    });
    material.fragmentNode = outputStruct(report());
    return material;
  }

  /** Draws if the streamer wants feedback in this frame, and starts the readback. */
  run(
    scene: THREE.Scene,
    camera: THREE.Camera,
    size: THREE.Vector2,
    standInFor: (material: THREE.Material) => THREE.Material | undefined,
  ): void {
    const { renderer, streamer, target } = this;
    const viewport = streamer.feedbackViewport();
    if (!viewport) {
      streamer.readFeedback();
      return;
    }
    // three rounds its viewports, so the jitter goes into the vertices.
    const [width, height] = [Math.ceil(viewport.width), Math.ceil(viewport.height)];
    target.setSize(size.x, size.y);
    target.viewport.set(0, 0, width, height);
    this.scale.value = size.y / height;
    if (viewport.scale === 1) this.jitter.value.set(0, 0);
    else this.jitter.value.set((2 * viewport.x - 1) / width, (1 - 2 * viewport.y) / height);

    const rendererState = THREE.RendererUtils.resetRendererState(renderer, {} as never);
    const sceneState = THREE.RendererUtils.resetSceneState(scene, {} as never);
    try {
      renderer.setClearColor(0, 0);
      renderer.setRenderTarget(target);
      renderer.setRenderObjectFunction((object, objectScene, objectCamera, geometry, material, ...rest) => {
        const standIn = (object as THREE.Mesh).isMesh ? standInFor(material) : undefined;
        if (standIn) renderer.renderObject(object, objectScene, objectCamera, geometry, standIn, ...rest);
      });
      renderer.render(scene, camera);
    } finally {
      THREE.RendererUtils.restoreRendererState(renderer, rendererState);
      THREE.RendererUtils.restoreSceneState(scene, sceneState);
    }
    const backend = renderer.backend as unknown as { get(texture: THREE.Texture): { texture: GPUTexture } };
    streamer.readFeedback(backend.get(target.texture).texture);
  }

  dispose(): void {
    this.target.dispose();
  }

  private codeOf(map: StreamedMap): THREE.Node<'uint'> {
    const readsOnlyLevelZero = map.minFilter === THREE.LinearFilter || map.minFilter === THREE.NearestFilter;
    return readsOnlyLevelZero
      ? uint(255)
      : (reportFor({ ...footprintOf(() => map), scale: this.scale }) as THREE.Node<'uint'>);
  }

  /** At the level that the full-size picture samples, so that the holes are the same. */
  private alphaOf({ opacity, map, alphaMap }: Surface): THREE.Node<'float'> {
    const sample = (image: THREE.Texture): THREE.TextureNode => texture(image).bias(this.scale.log2().negate());
    return float(opacity)
      .mul(map ? sample(map).a : 1)
      .mul(alphaMap ? sample(alphaMap).g : 1);
  }
}
