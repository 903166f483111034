import { expect, test } from 'vitest';
import { findImageUses } from '../../src/gltf/texture-uses.ts';

const at = (index) => ({ index });
const based = (index, rest) => ({ pbrMetallicRoughness: { baseColorTexture: at(index) }, ...rest });

/** Texture n shows image n. */
function scene(materials, rest = {}) {
  const images = rest.images ?? ['a.png', 'b.png', 'c.png'].map((uri) => ({ uri }));
  return { materials, images, textures: images.map((_, source) => ({ source })), ...rest };
}

function summary(json) {
  return findImageUses(json).map(({ image, usage, alphaMode, alphaCutoff, isKnown, references }) =>
    [image, usage, alphaMode === 'mask' ? alphaCutoff : alphaMode, `×${references.length}`, isKnown ? '' : '?']
      .join(' ')
      .trim(),
  );
}

test('an atlas has one use for each way that its alpha is treated', () => {
  const modes = [{ alphaMode: 'BLEND' }, { alphaMode: 'MASK' }, {}, { alphaMode: 'MASK', alphaCutoff: 0.25 }];
  const materials = [...modes, { alphaMode: 'MASK' }, { alphaMode: 'MASK', alphaCutoff: 0 }].map((mode) =>
    based(0, mode),
  );
  expect(summary(scene(materials))).toEqual([
    '0 color blend ×1',
    '0 color 0.5 ×2',
    '0 color opaque ×2',
    '0 color 0.25 ×1',
  ]);
  const textures = [{ extensions: { KHR_texture_basisu: { source: 0 } } }];
  expect(summary(scene(materials, { textures }))).toEqual(['0 color blend ×6']);
});

test('a glow shares the levels of the cut-out that it lies over, and of no other', () => {
  const over = based(0, { alphaMode: 'MASK', emissiveTexture: at(0) });
  const beside = based(1, { alphaMode: 'MASK', emissiveTexture: { index: 1, texCoord: 1 } });
  expect(summary(scene([over, beside]))).toEqual(['0 color 0.5 ×2', '1 color 0.5 ×1', '1 color opaque ×1']);
});

test('specular-glossiness foliage is cut out by its own factor, and glossiness is not opacity', () => {
  const slots = { diffuseTexture: at(0), diffuseFactor: [1, 1, 1, 0.5], specularGlossinessTexture: at(0) };
  const material = { alphaMode: 'MASK', alphaCutoff: 0.2, extensions: { KHR_materials_pbrSpecularGlossiness: slots } };
  expect(summary(scene([material]))).toEqual(['0 color 0.4 ×1', '0 color opaque ×1']);
});

test.each([
  ['VRMC_materials_mtoon', 'shadeMultiplyTexture', 'color opaque ×1'],
  ['VRMC_materials_mtoon', 'matcapTexture', 'color opaque ×1'],
  ['VRMC_materials_mtoon', 'rimMultiplyTexture', 'color opaque ×1'],
  ['VRMC_materials_mtoon', 'shadingShiftTexture', 'data opaque ×1'],
  ['KHR_materials_clearcoat', 'clearcoatNormalTexture', 'normal opaque ×1'],
  ['KHR_materials_sheen', 'sheenColorTexture', 'color opaque ×1'],
  ['KHR_materials_specular', 'specularTexture', 'data opaque ×1'],
  ['KHR_materials_anisotropy', 'anisotropyTexture', 'data opaque ×1'],
  ['EXT_materials_bump', 'bumpTexture', 'data opaque ×1'],
  ['KHR_materials_future', 'glintColorTexture', 'color opaque ×1 ?'],
  ['ACME_terrain', 'splatTexture', 'data opaque ×1 ?'],
  ['ACME_terrain', 'lookup', 'data opaque ×1 ?'],
  ['MSFT_packing_occlusionRoughnessMetallic', 'normalTexture', 'normal opaque ×1 ?'],
])('%s.%s is %s', (extension, slot, expected) => {
  const material = { alphaMode: 'MASK', extras: { aTexture: at(1) }, extensions: { [extension]: { [slot]: at(0) } } };
  expect(summary(scene([material]))).toEqual([`0 ${expected}`]);
});

test('the slots of VRM 0.x are found, and can be pointed elsewhere', () => {
  const textureProperties = { _MainTex: 0, _ShadeTexture: 0, _BumpMap: 1, _Custom: 2 };
  const json = scene([based(0, { alphaMode: 'BLEND' })], {
    extensions: { VRM: { materialProperties: [{ textureProperties }] } },
  });
  expect(summary(json)).toEqual(['0 color blend ×3', '1 normal opaque ×1', '2 data opaque ×1 ?']);
  findImageUses(json)[1].references[0].index = 7;
  expect(textureProperties._BumpMap).toBe(7);
});

test('feature IDs and property textures are unknown uses, even of an image that a material reads', () => {
  const meshes = [{ primitives: [{ extensions: { EXT_mesh_features: { featureIds: [{ texture: at(0) }] } } }] }];
  const extensions = {
    EXT_structural_metadata: { propertyTextures: [{ properties: { heat: at(1) } }] },
    ACME_list: at(2),
  };
  expect(summary(scene([{ occlusionTexture: at(0) }], { meshes, extensions }))).toEqual([
    '0 data opaque ×2 ?',
    '1 data opaque ×1 ?',
  ]);
});

test('one file listed as two images has one key', () => {
  const uris = ['a b.png', './a%20b.png', 'a b.png?v=2'].map((uri) => ({ uri }));
  const images = [...uris, { bufferView: 0 }, { bufferView: 1 }, { bufferView: 2 }];
  const bufferViews = [0, 0, 8].map((byteOffset) => ({ buffer: 0, byteOffset, byteLength: 8 }));
  const keys = findImageUses(
    scene(
      images.map((_, index) => based(index)),
      { images, bufferViews },
    ),
  ).map(({ key }) => key);
  expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 2, 3, 3, 5]);
});
