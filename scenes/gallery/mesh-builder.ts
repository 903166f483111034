import { vec3 } from 'wgpu-matrix';
import type { Geometry } from '../scene.ts';

export type Point = readonly [x: number, y: number, z: number];
export type Uv = readonly [u: number, v: number];

/** Collects triangles. Each vertex's second UV set, for the lightmap, comes from its position. */
export class MeshBuilder {
  private readonly positions: number[] = [];
  private readonly normals: number[] = [];
  private readonly uvs: number[] = [];
  private readonly lightmapUvs: number[] = [];
  private readonly indices: number[] = [];

  /** @param metresPerRepeat The size of the texture on flat faces that are given no UVs. */
  constructor(
    private readonly metresPerRepeat: number,
    private readonly lightmapUv: (point: Point) => Uv = () => [0, 0],
  ) {}

  /** A flat convex face, counter-clockwise from the front. */
  face(corners: readonly Point[], uvs?: readonly Uv[]): this {
    const first = this.positions.length / 3;
    const normal = vec3.normalize(
      vec3.cross(
        vec3.subtract([...corners[2]], [...corners[0]]),
        vec3.subtract([...corners[corners.length - 1]], [...corners[1]]),
      ),
    );
    for (const [index, corner] of corners.entries())
      this.vertex(corner, normal, uvs?.[index] ?? this.project(corner, normal));
    for (let index = 2; index < corners.length; index++) this.indices.push(first, first + index - 1, first + index);
    return this;
  }

  /** An upright rectangle at depth `z`, facing +z. */
  panel(x0: number, x1: number, y0: number, y1: number, z: number, uvs?: readonly Uv[]): this {
    return this.face(
      [
        [x0, y0, z],
        [x1, y0, z],
        [x1, y1, z],
        [x0, y1, z],
      ],
      uvs,
    );
  }

  /** A level rectangle at height `y`, facing up; or down, if `z0` and `z1` are swapped. */
  slab(x0: number, x1: number, z0: number, z1: number, y: number, uvs?: readonly Uv[]): this {
    return this.face(
      [
        [x0, y, z1],
        [x1, y, z1],
        [x1, y, z0],
        [x0, y, z0],
      ],
      uvs,
    );
  }

  box(x0: number, x1: number, y0: number, y1: number, z0: number, z1: number): this {
    this.panel(x0, x1, y0, y1, z1).panel(x1, x0, y0, y1, z0).slab(x0, x1, z0, z1, y1).slab(x0, x1, z1, z0, y0);
    this.face([
      [x1, y0, z1],
      [x1, y0, z0],
      [x1, y1, z0],
      [x1, y1, z1],
    ]);
    return this.face([
      [x0, y0, z0],
      [x0, y0, z1],
      [x0, y1, z1],
      [x0, y1, z0],
    ]);
  }

  /** A smooth surface over s and t from 0 to 1. It faces the side from which t is a left turn from s. */
  sheet(columns: number, rows: number, at: (s: number, t: number) => Point, uvAt: (s: number, t: number) => Uv): this {
    const first = this.positions.length / 3;
    const step = 1e-3;
    for (let row = 0; row <= rows; row++) {
      for (let column = 0; column <= columns; column++) {
        const [s, t] = [column / columns, row / rows];
        // A little inside the edge, where a pole still has a width.
        const inner = Math.min(1 - step, Math.max(step, t));
        const alongS = vec3.subtract([...at(s + step, inner)], [...at(s - step, inner)]);
        const alongT = vec3.subtract([...at(s, inner + step)], [...at(s, inner - step)]);
        this.vertex(at(s, t), vec3.normalize(vec3.cross(vec3.scale(alongS, 1e4), vec3.scale(alongT, 1e4))), uvAt(s, t));
        const corner = first + row * (columns + 1) + column;
        if (row < rows && column < columns) {
          this.indices.push(
            corner,
            corner + 1,
            corner + columns + 2,
            corner,
            corner + columns + 2,
            corner + columns + 1,
          );
        }
      }
    }
    return this;
  }

  /** Turned about the vertical through `base`. `radiusAt` runs from the bottom (0) to the top (1). */
  lathe(base: Point, height: number, radiusAt: (t: number) => number, rows = 32): this {
    const at = (s: number, t: number): Point => {
      const [radius, angle] = [radiusAt(t), 2 * Math.PI * s];
      return [base[0] + radius * Math.sin(angle), base[1] + t * height, base[2] + radius * Math.cos(angle)];
    };
    return this.sheet(28, rows, at, (s, t) => [s, (-t * height) / (2 * Math.PI * radiusAt(0.5))]);
  }

  build(): Geometry {
    return {
      indices: new Uint32Array(this.indices),
      positions: new Float32Array(this.positions),
      normals: new Float32Array(this.normals),
      uvs: [new Float32Array(this.uvs), new Float32Array(this.lightmapUvs)],
    };
  }

  private vertex(point: Point, normal: ArrayLike<number>, uv: Uv): void {
    this.positions.push(...point);
    this.normals.push(normal[0], normal[1], normal[2]);
    this.uvs.push(...uv);
    this.lightmapUvs.push(...this.lightmapUv(point));
  }

  private project([x, y, z]: Point, normal: ArrayLike<number>): Uv {
    const [u, v] = Math.abs(normal[1]) > 0.7 ? [x, z] : Math.abs(normal[0]) > 0.7 ? [z, -y] : [x, -y];
    return [u / this.metresPerRepeat, v / this.metresPerRepeat];
  }
}

/** A whole texture, upright, on a `panel` or a `slab`. */
export const WHOLE_TEXTURE: readonly Uv[] = [
  [0, 1],
  [1, 1],
  [1, 0],
  [0, 0],
];
