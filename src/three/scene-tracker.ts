import {
  MeshInstances,
  type MeshMetrics,
  type StreamedMaterial,
  type StreamedTexture,
  type TextureStreamer,
  uvDensity,
} from 'mipstream';
import * as THREE from 'three/webgpu';
import { type FeedbackPass, isSeeThrough, type Surface } from './feedback-pass.ts';
import { fadeContext } from './nodes.ts';
import { StreamedMap, streamedMapsOf } from './streamed-map.ts';

/** A material that has left the scene is forgotten after this many frames, so that toggling one compiles nothing. */
const IDLE_FRAMES = 600;

interface MaterialEntry {
  /** Undefined if it has no streamed map, and only hides what is behind it. */
  streamed: StreamedMaterial | undefined;
  standIn: THREE.Material | undefined;
  /** What both were made from. */
  textures: StreamedTexture[];
  signature: string;
  frame: number;
}

interface MeshEntry {
  /** For each streamed material of the mesh, for each instance. */
  handles: number[];
  signature: string;
  frame: number;
}

/** Keeps the streamer's materials and instances in step with a scene graph, which may change at any time. */
export class SceneTracker {
  private readonly materials = new Map<THREE.Material, MaterialEntry>();
  private readonly meshes = new Map<THREE.Mesh, MeshEntry>();
  private readonly metrics = new WeakMap<THREE.BufferGeometry, MeshMetrics>();
  private readonly instances = new MeshInstances({ dynamic: true });
  private readonly matrix = new THREE.Matrix4();
  private frame = 0;

  constructor(
    private readonly streamer: TextureStreamer,
    private readonly pass: FeedbackPass,
  ) {
    streamer.addProvider(this.instances);
  }

  readonly standInFor = (material: THREE.Material): THREE.Material | undefined => this.materials.get(material)?.standIn;

  update(scene: THREE.Object3D): void {
    this.frame++;
    scene.traverseVisible((object) => {
      const { material, isMesh } = object as THREE.Mesh;
      if (isMesh) this.trackMesh(object as THREE.Mesh);
      // Sprites, points and lines write no feedback.
      else if (material)
        for (const each of [material].flat()) for (const [, map] of streamedMapsOf(each)) this.markDrawn(map);
    });
    for (const [mesh, entry] of this.meshes) if (entry.frame !== this.frame) this.forgetMesh(mesh, entry);
    for (const [material, entry] of this.materials)
      if (this.frame - entry.frame > IDLE_FRAMES) this.forgetMaterial({ target: material });
  }

  dispose(): void {
    for (const material of this.materials.keys()) this.forgetMaterial({ target: material });
    this.meshes.clear();
  }

  private markDrawn(map: StreamedMap): void {
    if (map.shared?.streamer === this.streamer) this.streamer.markDrawn(map.shared.acquire(map));
  }

  private trackMesh(mesh: THREE.Mesh): void {
    const materials = [mesh.material].flat().flatMap((material) => this.trackMaterial(material).streamed ?? []);
    if (materials.length === 0) return;
    const batch = (mesh as THREE.InstancedMesh).isInstancedMesh ? (mesh as THREE.InstancedMesh) : undefined;
    const count = batch?.count ?? 1;
    const signature = `${mesh.geometry.id}/${count}/${materials.map(({ id }) => id)}`;
    let entry = this.meshes.get(mesh);
    if (entry?.signature !== signature) {
      if (entry) this.forgetMesh(mesh, entry);
      const metrics = this.metricsOf(mesh.geometry);
      entry = {
        signature,
        frame: 0,
        handles: materials.flatMap((material) =>
          Array.from({ length: count }, () => this.instances.add(metrics, material)),
        ),
      };
      this.meshes.set(mesh, entry);
      this.streamer.refreshFeedback();
    }
    entry.frame = this.frame;
    for (const [index, handle] of entry.handles.entries()) {
      batch?.getMatrixAt(index % count, this.matrix);
      this.instances.setTransform(
        handle,
        (batch ? this.matrix.premultiply(mesh.matrixWorld) : mesh.matrixWorld).elements,
      );
    }
  }

  private forgetMesh(mesh: THREE.Mesh, { handles }: MeshEntry): void {
    for (const handle of handles) this.instances.remove(handle);
    this.meshes.delete(mesh);
    this.streamer.refreshFeedback();
  }

  private trackMaterial(material: Surface): MaterialEntry {
    let entry = this.materials.get(material);
    if (entry?.frame === this.frame) return entry;
    // The vertex stage has no footprint to report.
    if (material.displacementMap instanceof StreamedMap) this.markDrawn(material.displacementMap);
    const named = streamedMapsOf(material).filter(
      ([name, map]) => name !== 'displacementMap' && map.shared?.streamer === this.streamer,
    );
    const maps = [...new Set(named.map(([, map]) => map))];
    const textures = maps.flatMap((map) => map.shared?.acquire(map) ?? []);
    const signature = [
      [
        material.side,
        material.alphaTest,
        material.alphaTest && material.opacity,
        isSeeThrough(material),
        material.depthWrite,
      ],
      [material.map?.id, material.alphaMap?.id],
      maps.map((map) => [map.id, map.channel, map.anisotropy, map.minFilter, map.repeat.x, map.repeat.y]),
    ].join();

    // A map that was disposed of comes back as another streamed texture.
    if (entry?.signature !== signature || entry.textures.some((texture, index) => texture !== textures[index])) {
      this.forgetMaterial({ target: material });
      const slots = maps.map((map, index) => ({
        texture: textures[index],
        uvSet: Math.min(map.channel, 1),
        uvScale: Math.sqrt(Math.abs(map.repeat.x * map.repeat.y)),
      }));
      const streamed =
        slots.length > 0 ? this.streamer.addMaterial({ name: material.name || material.type, slots }) : undefined;
      const standIn =
        streamed || !isSeeThrough(material) ? this.pass.createMaterial(material, streamed?.id ?? 0, maps) : undefined;
      entry = { streamed, standIn, textures, signature, frame: 0 };
      this.materials.set(material, entry);
      material.addEventListener('dispose', this.forgetMaterial);
      if (streamed && !(material as THREE.NodeMaterial).contextNode)
        Object.assign(material, { contextNode: fadeContext, needsUpdate: true });
    }
    entry.frame = this.frame;
    return entry;
  }

  private readonly forgetMaterial = ({ target: material }: { target: THREE.Material }): void => {
    const entry = this.materials.get(material);
    if (entry?.streamed) this.streamer.removeMaterial(entry.streamed);
    entry?.standIn?.dispose();
    this.materials.delete(material);
    material.removeEventListener('dispose', this.forgetMaterial);
  };

  /** In the rest pose. Feedback corrects for skins and morphs. */
  private metricsOf(geometry: THREE.BufferGeometry): MeshMetrics {
    let metrics = this.metrics.get(geometry);
    if (!metrics) {
      if (!geometry.boundingBox) geometry.computeBoundingBox();
      const { min, max } = geometry.boundingBox ?? new THREE.Box3();
      const [positions, ...uvs] = ['position', 'uv', 'uv1'].map((name) => floatsOf(geometry.getAttribute(name)));
      metrics = {
        min: min.toArray(),
        max: max.toArray(),
        uvDensities: uvs.map((set) => uvDensity(positions, set, geometry.index?.array)),
      };
      this.metrics.set(geometry, metrics);
    }
    return metrics;
  }
}

/** Whether it is interleaved or quantised. */
function floatsOf(attribute: THREE.BufferAttribute | THREE.InterleavedBufferAttribute | undefined): Float32Array {
  const size = attribute?.itemSize ?? 1;
  const floats = new Float32Array((attribute?.count ?? 0) * size);
  for (let at = 0; attribute && at < floats.length; at++)
    floats[at] = attribute.getComponent(Math.floor(at / size), at % size);
  return floats;
}
