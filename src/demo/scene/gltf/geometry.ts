import { type Accessor, Primitive } from '@gltf-transform/core';
import type { Geometry } from '../../../../scenes/scene.ts';

const { TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN } = Primitive.Mode;

/** Floats with `size` components each, whatever the accessor's quantisation. Components that it lacks are 1. */
export function readFloats(accessor: Accessor | null | undefined, size: number): Float32Array | undefined {
  if (!accessor) return undefined;
  const array = accessor.getArray();
  if (array instanceof Float32Array && accessor.getElementSize() === size) return array;
  const floats = new Float32Array(accessor.getCount() * size);
  const element: number[] = [];
  for (let index = 0; index < accessor.getCount(); index++) {
    accessor.getElement(index, element);
    for (let component = 0; component < size; component++) floats[index * size + component] = element[component] ?? 1;
  }
  return floats;
}

/** Undefined for points, lines, and primitives with nothing to draw. */
export function readGeometry(primitive: Primitive, texCoords: readonly number[]): Geometry | undefined {
  const vertexCount = primitive.getAttribute('POSITION')?.getCount() ?? 0;
  const attribute = (name: string, size: number): Float32Array | undefined => {
    const values = readFloats(primitive.getAttribute(name), size);
    if (values && values.length < vertexCount * size) throw new Error(`a mesh has fewer ${name} values than positions`);
    return values;
  };
  const positions = attribute('POSITION', 3);
  const order = primitive.getIndices()?.getArray() ?? Uint32Array.from({ length: vertexCount }, (_, index) => index);
  const indices = toTriangleList(Uint32Array.from(order), primitive.getMode());
  if (!positions || indices.length === 0) return undefined;
  const normals = attribute('NORMAL', 3);
  return {
    indices,
    positions,
    normals,
    // Without normals, the specification says to ignore tangents.
    tangents: normals && attribute('TANGENT', 4),
    colors: attribute('COLOR_0', 4),
    uvs: texCoords.map((texCoord) => attribute(`TEXCOORD_${texCoord}`, 2)),
  };
}

function toTriangleList(order: Uint32Array, mode: number): Uint32Array {
  if (mode === TRIANGLES) return order.subarray(0, order.length - (order.length % 3));
  if (mode !== TRIANGLE_STRIP && mode !== TRIANGLE_FAN) return new Uint32Array();
  const list = new Uint32Array(3 * Math.max(0, order.length - 2));
  for (let index = 0; index < order.length - 2; index++) {
    const corners =
      mode === TRIANGLE_FAN ? [index + 1, index + 2, 0] : [index, index + 1 + (index % 2), index + 2 - (index % 2)];
    list.set(
      corners.map((corner) => order[corner]),
      3 * index,
    );
  }
  return list;
}
