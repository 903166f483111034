import type { Geometry } from '../../../scenes/scene.ts';
import shader from '../../../shaders/demo/plain.wgsl';
import { StructBuffer } from '../../backends/webgpu/wgsl/struct-buffer.ts';
import type { PosedObject, PosedScene } from '../scene/posed-scene.ts';

const ATTRIBUTES: {
  name: string;
  size: 2 | 3 | 4;
  deforms?: true;
  of(geometry: Geometry): Float32Array | undefined;
}[] = [
  { name: 'position', size: 3, deforms: true, of: (geometry) => geometry.positions },
  { name: 'normal', size: 3, deforms: true, of: (geometry) => geometry.normals },
  { name: 'tangent', size: 4, deforms: true, of: (geometry) => geometry.tangents },
  { name: 'color', size: 4, of: (geometry) => geometry.colors },
  { name: 'uv0', size: 2, of: (geometry) => geometry.uvs[0] },
  { name: 'uv1', size: 2, of: (geometry) => geometry.uvs[1] },
];

/** One buffer per attribute. A missing one has a stride of zero, and so reads the same zeros for every vertex. */
export function vertexLayout(geometry: Geometry): GPUVertexBufferLayout[] {
  return ATTRIBUTES.map(({ name, size, of }) => ({
    arrayStride: of(geometry) ? 4 * size : 0,
    attributes: [
      { shaderLocation: shader.structs.Vertex.locations?.[name] as number, offset: 0, format: `float32x${size}` },
    ],
  }));
}

/** A scene's vertices, indices and transforms on the GPU. */
export class Meshes {
  readonly instances: StructBuffer;
  private readonly buffers = new Map<Float32Array | Uint32Array, GPUBuffer>();
  private readonly zeros = new Float32Array(4);
  private poseVersion: number;

  constructor(
    private readonly device: GPUDevice,
    private readonly posed: PosedScene,
  ) {
    this.instances = new StructBuffer(
      device,
      'demo/instances',
      shader.structs.Instance,
      GPUBufferUsage.STORAGE,
      posed.instanceCount,
    );
    this.poseVersion = posed.poseVersion;
    this.writeTransforms(posed.objects);
  }

  /** Uploads what has moved. */
  update(): void {
    if (this.poseVersion === this.posed.poseVersion) return;
    this.poseVersion = this.posed.poseVersion;
    this.writeTransforms(this.posed.moving);
    for (const { geometry, motion } of this.posed.moving) {
      for (const { deforms, of } of motion === 'deforms' ? ATTRIBUTES : []) {
        const values = deforms && of(geometry);
        if (values) this.write(this.bufferOf(values), values);
      }
    }
  }

  /** Draws the share of its triangles between `from` and `to`. */
  draw(pass: GPURenderPassEncoder, { geometry, transforms, firstInstance }: PosedObject, from = 0, to = 1): void {
    const triangles = Math.floor(geometry.indices.length / 3);
    const [first, end] = [3 * Math.round(from * triangles), 3 * Math.round(to * triangles)];
    if (end === first) return;
    for (const [slot, { of }] of ATTRIBUTES.entries())
      pass.setVertexBuffer(slot, this.bufferOf(of(geometry) ?? this.zeros));
    pass.setIndexBuffer(this.bufferOf(geometry.indices), 'uint32');
    pass.drawIndexed(end - first, transforms.length, first, 0, firstInstance);
  }

  destroy(): void {
    for (const buffer of [this.instances.buffer, ...this.buffers.values()]) buffer.destroy();
  }

  private writeTransforms(objects: readonly PosedObject[]): void {
    for (const { transforms, firstInstance } of objects) {
      for (const [index, transform] of transforms.entries())
        this.instances.setFloats(firstInstance + index, 'transform', transform);
    }
    this.instances.upload();
  }

  private bufferOf(values: Float32Array | Uint32Array): GPUBuffer {
    let buffer = this.buffers.get(values);
    if (!buffer) {
      const usage =
        (values instanceof Uint32Array ? GPUBufferUsage.INDEX : GPUBufferUsage.VERTEX) | GPUBufferUsage.COPY_DST;
      buffer = this.device.createBuffer({ label: 'demo/mesh', size: values.byteLength, usage });
      this.write(buffer, values);
      this.buffers.set(values, buffer);
    }
    return buffer;
  }

  private write(buffer: GPUBuffer, values: Float32Array | Uint32Array): void {
    this.device.queue.writeBuffer(buffer, 0, values.buffer, values.byteOffset, values.byteLength);
  }
}
