import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Estimator } from '../../../src/policy/demand/estimator.ts';
import { MeshInstances } from '../../../src/policy/demand/mesh-instances.ts';
import { UseTable } from '../../../src/policy/demand/use-table.ts';
import { uvDensity } from '../../../src/policy/demand/uv-density.ts';
import { check } from '../../support/property.js';

describe('UV density', () => {
  const positions = [0, 0, 0, 4, 0, 0, 4, 4, 0, 0, 4, 0];
  const uvs = [0, 0, 1, 0, 1, 1, 0, 1];
  const indices = [0, 1, 2, 0, 2, 3];

  test('one texture over four units is a quarter', () => {
    expect(uvDensity(positions, uvs, indices)).toBeCloseTo(0.25);
    expect(uvDensity(positions.slice(0, 9), uvs.slice(0, 6))).toBeCloseTo(0.25);
  });

  test.each([
    ['no area', [0, 0, 0, 1, 1, 1, 2, 2, 2], [0, 0, 9, 0, 0, 9]],
    ['no UV area', [0, 0, 0, 99, 0, 0, 0, 99, 0], [0, 0, 0, 0, 0, 0]],
    ['a NaN', [Number.NaN, 0, 0, 1, 0, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1]],
    ['wild UVs on a sliver', [0, 0, 0, 1, 0, 0, 0, 1e-3, 0], [0, 0, 1e4, 0, 0, 1e4]],
  ])('a triangle with %s changes nothing', (_name, extraPositions, extraUvs) => {
    expect(uvDensity([...positions, ...extraPositions], [...uvs, ...extraUvs], [...indices, 4, 5, 6])).toBeCloseTo(
      0.25,
    );
  });

  test('a mesh with no usable triangle has none', () => {
    expect(uvDensity(positions, Array(8).fill(0.5), indices)).toBe(0);
  });
});

describe('the estimate', () => {
  const square = { min: [-1, -1, 0], max: [1, 1, 0], uvDensities: [0.5, 2] };
  const at = (z, scale = 1) => [scale, 0, 0, 0, 0, scale, 0, 0, 0, 0, scale, 0, 0, 0, z, 1];
  // 256 pixels at 90 degrees. At distance d the square is 256 / d pixels, so 1024 texels have an LOD of log2(4d).
  const viewpoint = { x: 0, y: 0, z: 0, pixelSize: 1 / 128 };
  const texture = { id: 0, ladder: { tail: 4, chain: { width: 1024, height: 1024 } } };

  function lodWith(provider, uses = [{}]) {
    const table = new UseTable(1);
    const estimator = new Estimator([provider], table);
    table.set(
      uses.map((use) => ({
        texture,
        materialId: 0,
        uvSet: 0,
        uvScale: 1,
        mipmapped: true,
        reportsFeedback: true,
        ...use,
      })),
    );
    estimator.run(viewpoint, [], true, true);
    return estimator.around.values[0];
  }

  test('follows distance, scale, UV set and transform', () => {
    const instances = new MeshInstances();
    const handle = instances.add(square, { id: 0 }, at(-2));
    expect(lodWith(instances)).toBeCloseTo(3);
    expect(lodWith(instances, [{ uvSet: 1 }])).toBeCloseTo(5);
    expect(lodWith(instances, [{ uvScale: 0.5 }])).toBeCloseTo(2);
    instances.setTransform(handle, at(-2, -4));
    expect(lodWith(instances)).toBeCloseTo(1);
  });

  test('is the minimum over instances, then over materials', () => {
    const instances = new MeshInstances();
    for (let far = 0; far < 200; far++) instances.add(square, { id: 0 }, at(-64 - far));
    const near = instances.add(square, { id: 0 }, at(-4));
    instances.add(square, { id: 1 }, at(-16));
    expect(lodWith(instances, [{}, { materialId: 1 }])).toBeCloseTo(4);
    instances.remove(near);
    expect(lodWith(instances, [{}, { materialId: 1 }])).toBeCloseTo(6);
    expect(() => instances.remove(near)).toThrow(/no instance/);
  });

  test('a camera inside the bounds wants level 0, and a broken transform wants nothing', () => {
    const instances = new MeshInstances();
    const handle = instances.add(square, { id: 0 }, at(0));
    expect(lodWith(instances)).toBeLessThan(0);
    instances.setTransform(handle, at(Number.NaN));
    expect(lodWith(instances)).toBe(Number.POSITIVE_INFINITY);
  });

  test('any provider can speak for a material', () => {
    const terrain = {
      estimate({ y, pixelSize }, factors) {
        factors[0][0] = Math.min(factors[0][0], 0.125 * pixelSize * Math.abs(y + 8));
      },
    };
    expect(lodWith(terrain)).toBeCloseTo(3);
  });
});

test('however instances and viewpoints move, each factor is the least over all instances', () => {
  const point = fc.array(fc.integer({ min: -50, max: 50 }), { minLength: 3, maxLength: 3 });
  const instance = fc.record({
    center: point,
    half: fc.array(fc.nat(20), { minLength: 3, maxLength: 3 }),
    uvDensities: fc.array(fc.constantFrom(0, 0.1, 1, 7), { minLength: 1, maxLength: 2 }),
    id: fc.nat(3),
  });
  const step = fc.record({
    eye: point,
    isMain: fc.boolean(),
    index: fc.nat(),
    move: point,
    replacement: fc.option(instance, { freq: 2 }),
  });
  const property = fc.property(fc.array(instance, { minLength: 1 }), fc.array(step), (initial, steps) => {
    const instances = new MeshInstances();
    const add = ({ center, half, uvDensities, id }) => {
      const [min, max] = [-1, 1].map((side) => center.map((value, axis) => value + side * half[axis]));
      return { min, max, uvDensities, id, handle: instances.add({ min, max, uvDensities }, { id }) };
    };
    const boxes = initial.map(add);
    for (const { eye, isMain, index, move, replacement } of steps) {
      const box = boxes[index % boxes.length];
      instances.moveBy(box.handle, ...move);
      for (const side of ['min', 'max']) box[side] = box[side].map((value, axis) => value + move[axis]);
      if (replacement) {
        instances.remove(box.handle);
        Object.assign(box, add(replacement));
      }
      const factors = [0, 1].map(() => new Float32Array(4).fill(Infinity));
      instances.estimate({ x: eye[0], y: eye[1], z: eye[2], pixelSize: 0.01, isMain }, factors);

      const distanceTo = ({ min, max }) =>
        Math.hypot(...eye.map((at, axis) => Math.max(min[axis] - at, at - max[axis], 0)));
      for (const [set, found] of factors.entries()) {
        for (const [id, factor] of found.entries()) {
          const users = boxes.filter((other) => other.id === id && other.uvDensities[set] > 0);
          expect(factor).toBeCloseTo(
            Math.min(...users.map((user) => 0.01 * distanceTo(user) * user.uvDensities[set])),
            4,
          );
        }
      }
    }
  });
  check(property);
});
