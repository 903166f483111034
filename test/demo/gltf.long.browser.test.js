// Each variant of one square must draw as the plain one does.
import { expect, test } from 'vitest';
import { gradientAt } from '../support/basis-files.js';
import { cameraParameter, psnr } from '../support/demo-page.js';
import { useBrowser } from '../support/gpu-test.js';
import { accessorWriter, CAMERA } from '../support/squares.js';
import { chainOf, imageOf, ktx2File, VK } from '../support/texture-files.js';

const gpu = useBrowser();
const gradient = imageOf(64, 64, gradientAt);
const FILES = {
  'wall.png': await gradient.png().toBuffer(),
  'wall.webp': await gradient.webp({ lossless: true }).toBuffer(),
  'maps/façade 1.png': await gradient.png().toBuffer(),
  wall: ktx2File({
    width: 64,
    vkFormat: VK.RGBA8_SRGB,
    levels: chainOf(64, 64, (_level, ...place) => gradientAt(...place)),
  }),
};
const CORNERS = [-1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 1, 0];
const UVS = [0, 1, 1, 1, 1, 0, 0, 0];

/** `change` may edit the JSON, and add accessors. */
async function openSquare(change = () => {}, { view = 'shaded', encode = (text) => text, camera = CAMERA } = {}) {
  const writer = accessorWriter();
  const attributes = {
    POSITION: writer.add(CORNERS, 3),
    NORMAL: writer.add([0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1], 3),
    TEXCOORD_0: writer.add(UVS, 2),
  };
  const primitive = { attributes, indices: writer.add(new Uint8Array([0, 1, 2, 0, 2, 3]), 1), material: 0 };
  const json = {
    asset: { version: '2.0' },
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0, translation: [0, 0, -2] }],
    meshes: [{ primitives: [primitive] }],
    materials: [{ pbrMetallicRoughness: { baseColorTexture: { index: 0 }, metallicFactor: 0 } }],
    textures: [{ source: 0 }],
    images: [{ uri: 'wall.png' }],
  };
  change({ ...writer, json, primitive, attributes, node: json.nodes[0] });
  const dataUri = `data:application/octet-stream;base64,${writer.bytes().toString('base64')}`;
  const scene = `${gpu.serve({ ...FILES, 'scene.gltf': encode(JSON.stringify({ ...json, ...writer.json(dataUri) }, null, 1)) })}/scene.gltf`;
  return gpu.demo({ scene, view, ...(camera && { camera: cameraParameter(camera) }) }, { width: 96, height: 96 });
}

async function pictureOf(...args) {
  const demo = await openSquare(...args);
  await demo.settle();
  return demo.picture();
}

const VARIANTS = {
  'a strip': ({ primitive, add }) =>
    Object.assign(primitive, { mode: 5, indices: add(new Uint8Array([0, 1, 3, 2]), 1) }),
  'a fan with no indices': ({ primitive }) => Object.assign(primitive, { mode: 6, indices: undefined }),
  'no normals': ({ attributes }) => delete attributes.NORMAL,
  'quantised attributes': ({ json, attributes, add }) => {
    json.extensionsUsed = json.extensionsRequired = ['KHR_mesh_quantization'];
    attributes.POSITION = add(new Int16Array(CORNERS.map((value) => 32767 * value)), 3, { normalized: true });
    attributes.TEXCOORD_0 = add(new Uint16Array(UVS.map((value) => 65535 * value)), 2, { normalized: true });
  },
  'a sparse accessor': ({ attributes, add, view }) => {
    const indices = { bufferView: view(Buffer.of(2)), componentType: 5121 };
    const values = { bufferView: view(Buffer.from(new Float32Array([1, 1, 0]).buffer)) };
    attributes.POSITION = add(CORNERS.with(6, 0).with(7, 0), 3, { sparse: { count: 1, indices, values } });
  },
  'a negative scale': ({ node, attributes, add }) => {
    node.scale = [-1, 1, 1];
    attributes.TEXCOORD_0 = add([1, 1, 0, 1, 0, 0, 1, 0], 2);
  },
  'GPU instancing': ({ json, node, add }) => {
    json.extensionsUsed = ['EXT_mesh_gpu_instancing'];
    const attributes = { TRANSLATION: add([0, 0, -1, 0, 0, 9], 3), SCALE: add([2, 2, 2, 0.1, 0.1, 0.1], 3) };
    Object.assign(node, {
      scale: [0.5, 0.5, 1],
      translation: [0, 0, -1],
      extensions: { EXT_mesh_gpu_instancing: { attributes } },
    });
  },
  'a morph target': ({ json, primitive, attributes, add }) => {
    attributes.POSITION = add(
      CORNERS.map((value) => value / 2),
      3,
    );
    primitive.targets = [{ POSITION: add(CORNERS, 3) }];
    json.meshes[0].weights = [0.5];
  },
  WebP: ({ json }) =>
    Object.assign(json, {
      extensionsRequired: ['EXT_texture_webp'],
      textures: [{ extensions: { EXT_texture_webp: { source: 0 } } }],
      images: [{ uri: 'wall.webp' }],
    }),
  'an image in a data URI': ({ json }) =>
    Object.assign(json.images[0], { uri: `data:image/png;base64,${FILES['wall.png'].toString('base64')}` }),
  'backslashes, spaces and accents': ({ json }) => Object.assign(json.images[0], { uri: 'maps\\façade 1.png' }),
  'KTX2 with no extension of either kind': ({ json }) => Object.assign(json.images[0], { uri: 'wall' }),
};

let plain;
test.each(Object.keys(VARIANTS))('%s', async (name) => {
  plain ??= await pictureOf();
  expect(plain.at(70, 48)[0] - plain.at(26, 48)[0]).toBeGreaterThan(100);
  expect(psnr(await pictureOf(VARIANTS[name]), plain)).toBeGreaterThan(45);
});

/** Neighbouring 32-bit floats are 1/32 and 1/2 apart here. */
const MAP = [500_000.3, 120.7, -5_400_000.2];
const onMap = (point) => point.map((value, axis) => value + MAP[axis]);
const MAP_CAMERA = { ...CAMERA, position: onMap(CAMERA.position), target: onMap(CAMERA.target) };
const MAP_PLACINGS = {
  'its node': ({ node }) => Object.assign(node, { translation: onMap([0, 0, -2]) }),
  'its vertices': ({ node, attributes, add }) => {
    const whole = MAP.map(Math.round);
    attributes.POSITION = add(
      CORNERS.map((value, at) => value + whole[at % 3]),
      3,
    );
    node.translation = onMap([0, 0, -2]).map((value, axis) => value - whole[axis]);
  },
  'a joint': ({ json, attributes, add }) => {
    attributes.JOINTS_0 = add(new Uint8Array(16), 4);
    attributes.WEIGHTS_0 = add(Array(4).fill([1, 0, 0, 0]).flat(), 4);
    json.nodes = [{ translation: onMap([0, 0, -2]) }, { mesh: 0, skin: 0 }];
    Object.assign(json, { skins: [{ joints: [0] }], scenes: [{ nodes: [0, 1] }] });
  },
};

test.each(Object.keys(MAP_PLACINGS))('a square that %s put at map coordinates is not distorted', async (name) => {
  plain ??= await pictureOf();
  expect(psnr(await pictureOf(MAP_PLACINGS[name], { camera: MAP_CAMERA }), plain)).toBeGreaterThan(45);
});

test("at map coordinates, the first view frames the scene and the tour is in the file's coordinates", async () => {
  const demo = await openSquare(MAP_PLACINGS['its node'], { camera: null });
  await demo.settle();
  expect(psnr(await demo.picture(), await pictureOf(undefined, { camera: null }))).toBeGreaterThan(45);
  const [{ target }] = await demo.run(() => window.demo.tour());
  expect(target).toEqual(onMap([0, 0, -2]).map((value) => expect.closeTo(value, 4)));
});

test('UTF-16 with a byte-order mark and CRLF', async () => {
  const encode = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(psnr(await pictureOf(undefined, { encode }), await pictureOf())).toBe(Number.POSITIVE_INFINITY);
});

test('vertex colours multiply, and unlit is neither lit nor tone mapped', async () => {
  const picture = await pictureOf(({ json, attributes, add }) => {
    json.materials = [{ extensions: { KHR_materials_unlit: {} } }];
    attributes.COLOR_0 = add(Array(4).fill([1, 0.5, 0]).flat(), 3);
  });
  expect(picture.at(48, 48)).toEqual([255, expect.closeTo(187.5, -0.1), 0]);
});

test('a normal map shades alike with and without tangents', async () => {
  const bumpy = ({ json }) => Object.assign(json.materials[0], { normalTexture: { index: 0, scale: 0.3 } });
  const withTangents = (parts) =>
    Object.assign(bumpy(parts) && parts.attributes, { TANGENT: parts.add(Array(4).fill([1, 0, 0, 1]).flat(), 4) });
  expect(psnr(await pictureOf(bumpy), await pictureOf(withTangents))).toBeGreaterThan(45);
});

test('one image as both colour and data is two textures', async () => {
  const demo = await openSquare(({ json }) => Object.assign(json.materials[0], { occlusionTexture: { index: 0 } }));
  await demo.ready();
  expect(await demo.run(() => [...gpuSpy.live.keys()].map(({ format }) => format).sort())).toEqual([
    'rgba8unorm',
    'rgba8unorm-srgb',
  ]);
});

test.each(['node', 'joint'])('an animated %s arrives where the plain square is', async (target) => {
  const animated = ({ json, attributes, add }) => {
    if (target === 'joint') {
      Object.assign(attributes, {
        JOINTS_0: add(new Uint8Array(16), 4),
        WEIGHTS_0: add(Array(4).fill([1, 0, 0, 0]).flat(), 4),
      });
      Object.assign(json, {
        nodes: [{}, { mesh: 0, skin: 0, translation: [50, 0, 0] }],
        skins: [{ joints: [0] }],
        scenes: [{ nodes: [0, 1] }],
      });
    }
    const sampler = { input: add([0, 2], 1), output: add([-9, 0, -2, 9, 0, -2], 3) };
    json.animations = [{ samplers: [sampler], channels: [{ sampler: 0, target: { node: 0, path: 'translation' } }] }];
  };
  const demo = await openSquare(animated, { view: 'albedo' });
  await demo.settle();
  expect((await demo.picture()).at(48, 48)).toEqual([0, 0, 0]);
  await demo.step(1);
  expect(psnr(await demo.picture(), await pictureOf(undefined, { view: 'albedo' }))).toBeGreaterThan(45);
});

test('an unknown optional extension is ignored with a notice, and a required one is refused by name', async () => {
  const optional = await openSquare(({ json }) => Object.assign(json, { extensionsUsed: ['ACME_sparkle'] }));
  await optional.ready();
  expect(optional.logs.join()).toMatch(/Ignored.*ACME_sparkle/);
  const required = await openSquare(({ json }) => Object.assign(json, { extensionsRequired: ['ACME_sparkle'] }));
  await expect(required.ready()).rejects.toThrow(/scene\.gltf: it requires the extension ACME_sparkle/);
});
