/** On a 256×256 canvas, a world unit at depth d is 128 / d pixels. */
export const CAMERA = { position: [0, 0, 0], target: [0, 0, -1], fovY: 90 };

/** `CAMERA`, moved so that squares at depth 1 are `distance` away, and aimed `x` to the side. */
export function cameraAt(distance, x = 0) {
  return { position: [x, 0, distance - 1], target: [x, 0, -1], fovY: 90 };
}

const SLOTS = ['baseColor', 'normal', 'metallicRoughness', 'occlusion', 'emissive'];

/** Collects typed arrays as glTF accessors in one buffer. */
export function accessorWriter() {
  const [parts, bufferViews, accessors] = [[], [], []];
  const componentTypes = { Int8Array: 5120, Uint8Array: 5121, Int16Array: 5122, Uint16Array: 5123, Float32Array: 5126 };
  let byteLength = 0;
  const view = (bytes) => {
    bufferViews.push({ buffer: 0, byteOffset: byteLength, byteLength: bytes.length });
    parts.push(bytes, Buffer.alloc(-bytes.length & 3));
    byteLength += bytes.length + (-bytes.length & 3);
    return bufferViews.length - 1;
  };
  return {
    view,
    add(values, size, extra = {}) {
      const array = Array.isArray(values) ? new Float32Array(values) : values;
      const type = { 1: 'SCALAR', 16: 'MAT4' }[size] ?? `VEC${size}`;
      const column = (axis) => array.filter((_, index) => index % size === axis);
      const bounds = size === 3 && {
        min: [0, 1, 2].map((axis) => Math.min(...column(axis))),
        max: [0, 1, 2].map((axis) => Math.max(...column(axis))),
      };
      const bufferView = view(Buffer.from(array.buffer));
      return (
        accessors.push({
          bufferView,
          componentType: componentTypes[array.constructor.name],
          count: array.length / size,
          type,
          ...bounds,
          ...extra,
        }) - 1
      );
    },
    json: (uri) => ({ accessors, bufferViews, buffers: [{ uri, byteLength }] }),
    bytes: () => Buffer.concat(parts),
  };
}

/**
 * The files of a glTF of rectangles that face `CAMERA`.
 * A square has `pixels` (a side, or width and height), `at` (pixels right and up of the centre), `depth`, `uvScale`
 * and `uv1Scale`, glTF `material` fields, and for each slot an image name or `{ image, sampler, ...textureInfo }`.
 */
export function squaresScene(squares, images, { embedImages = false } = {}) {
  const writer = accessorWriter();
  const names = Object.keys(images);
  const [textures, samplers, materials, meshes] = [[], [], [], []];
  for (const square of squares) {
    const { pixels = 128, at = [0, 0], depth = 1, uvScale = 1, uv1Scale = 1 } = square;
    const size = Array.isArray(pixels) ? pixels : [pixels, pixels];
    const corners = [
      [0, 1],
      [1, 1],
      [1, 0],
      [0, 0],
    ];
    const positions = corners.flatMap(([u, v]) =>
      [at[0] + (u - 0.5) * size[0], at[1] + (0.5 - v) * size[1], -128].map((value) => (value * depth) / 128),
    );
    const attributes = {
      POSITION: writer.add(positions, 3),
      NORMAL: writer.add(
        corners.flatMap(() => [0, 0, 1]),
        3,
      ),
      TEXCOORD_0: writer.add(
        corners.flat().map((value) => value * uvScale),
        2,
      ),
      TEXCOORD_1: writer.add(
        corners.flat().map((value) => value * uv1Scale),
        2,
      ),
    };
    const material = {
      ...square.material,
      pbrMetallicRoughness: { metallicFactor: 0, ...square.material?.pbrMetallicRoughness },
    };
    for (const slot of SLOTS.filter((name) => square[name])) {
      const {
        image,
        sampler = {},
        ...info
      } = typeof square[slot] === 'string' ? { image: square[slot] } : square[slot];
      const source = names.indexOf(image);
      const reference = image.endsWith('.ktx2') ? { extensions: { KHR_texture_basisu: { source } } } : { source };
      const index = textures.push({ ...reference, sampler: samplers.push(sampler) - 1 }) - 1;
      (slot === 'baseColor' || slot === 'metallicRoughness' ? material.pbrMetallicRoughness : material)[
        `${slot}Texture`
      ] = { index, ...info };
    }
    const indices = writer.add(new Uint16Array([0, 1, 2, 0, 2, 3]), 1);
    meshes.push({ primitives: [{ attributes, indices, material: materials.push(material) - 1 }] });
  }
  const imageList = names.map((name) =>
    embedImages
      ? { name, bufferView: writer.view(images[name]), mimeType: `image/${name.split('.').pop()}` }
      : { uri: name },
  );
  const json = {
    asset: { version: '2.0' },
    extensionsUsed: [
      'KHR_texture_transform',
      ...(names.some((name) => name.endsWith('.ktx2')) ? ['KHR_texture_basisu'] : []),
    ],
    scene: 0,
    scenes: [{ nodes: meshes.map((_, index) => index) }],
    nodes: meshes.map((_, mesh) => ({ mesh })),
    meshes,
    materials,
    ...(names.length > 0 && { textures, samplers, images: imageList }),
    ...writer.json(embedImages ? undefined : 'scene.bin'),
  };
  if (embedImages) return { 'scene.glb': glbOf(json, writer.bytes()) };
  const present = Object.entries(images).filter(([, bytes]) => bytes !== undefined);
  return { 'scene.gltf': JSON.stringify(json, null, 1), 'scene.bin': writer.bytes(), ...Object.fromEntries(present) };
}

function glbOf(json, binary) {
  const text = Buffer.from(JSON.stringify(json));
  const padded = Buffer.concat([text, Buffer.alloc(-text.length & 3, ' ')]);
  const words = (...values) => Buffer.from(new Uint32Array(values).buffer);
  const header = words(0x46546c67, 2, 28 + padded.length + binary.length, padded.length, 0x4e4f534a);
  return Buffer.concat([header, padded, words(binary.length, 0x004e4942), binary]);
}

/** The same bytes under each of several names. */
export function named(names, bytes) {
  return Object.fromEntries(names.map((name) => [name, bytes]));
}
