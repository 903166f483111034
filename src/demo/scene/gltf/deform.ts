import type { Node, Primitive, Skin } from '@gltf-transform/core';
import { mat4 } from 'wgpu-matrix';
import type { Geometry } from '../../../../scenes/scene.ts';
import { readFloats } from './geometry.ts';
import { placeFrom } from './origin.ts';

const ATTRIBUTES = [
  { key: 'positions', semantic: 'POSITION', size: 3 },
  { key: 'normals', semantic: 'NORMAL', size: 3 },
  { key: 'tangents', semantic: 'TANGENT', size: 4 },
] as const;

export interface Deformer {
  /** A copy of the rest pose that `apply` rewrites. A skinned one is in world space, less the `origin`. */
  geometry: Geometry;
  isSkinned: boolean;
  apply(origin: readonly number[]): void;
}

/** Morphs and skins on the CPU, which also gives the estimator exact bounds. Undefined for a rigid primitive. */
export function createDeformer(node: Node, primitive: Primitive, rest: Geometry): Deformer | undefined {
  const joints = readFloats(primitive.getAttribute('JOINTS_0'), 4);
  const weights = readFloats(primitive.getAttribute('WEIGHTS_0'), 4);
  const skin = joints && weights ? node.getSkin() : null;
  if (!skin && primitive.listTargets().length === 0) return undefined;

  const geometry = { ...rest };
  const attributes = ATTRIBUTES.flatMap(({ key, semantic, size }) => {
    const restValues = rest[key];
    if (!restValues) return [];
    const values = restValues.slice();
    geometry[key] = values;
    const offsets = primitive.listTargets().map((target) => readFloats(target.getAttribute(semantic), 3));
    return [{ restValues, values, size, offsets, isPoint: key === 'positions' }];
  });

  const apply = (origin: readonly number[]): void => {
    const morphWeights = node.getWeights().length > 0 ? node.getWeights() : (node.getMesh()?.getWeights() ?? []);
    const matrices = skin && jointMatrices(skin, origin);
    for (const { restValues, values, size, offsets, isPoint } of attributes) {
      values.set(restValues);
      for (const [target, offset] of offsets.entries()) {
        if (!offset || !morphWeights[target]) continue;
        for (let at = 0; at < offset.length; at++)
          values[Math.floor(at / 3) * size + (at % 3)] += morphWeights[target] * offset[at];
      }
      if (matrices && joints && weights) skinVectors(values, size, Number(isPoint), matrices, joints, weights);
    }
  };
  return { geometry, isSkinned: skin !== null, apply };
}

function jointMatrices(skin: Skin, origin: readonly number[]): Float64Array[] {
  const inverseBinds = readFloats(skin.getInverseBindMatrices(), 16);
  return skin
    .listJoints()
    .map((joint, index) =>
      placeFrom(origin, joint.getWorldMatrix(), inverseBinds?.subarray(16 * index, 16 * index + 16) ?? mat4.identity()),
    );
}

function skinVectors(
  values: Float32Array,
  size: number,
  w: number,
  matrices: Float64Array[],
  joints: Float32Array,
  weights: Float32Array,
): void {
  for (let at = 0, first = 0; at < values.length; at += size, first += 4) {
    const [x, y, z] = [values[at], values[at + 1], values[at + 2]];
    values.fill(0, at, at + 3);
    for (let influence = first; influence < first + 4; influence++) {
      const m = matrices[joints[influence]];
      if (!m || weights[influence] === 0) continue;
      for (let axis = 0; axis < 3; axis++) {
        values[at + axis] += weights[influence] * (m[axis] * x + m[4 + axis] * y + m[8 + axis] * z + m[12 + axis] * w);
      }
    }
  }
}
