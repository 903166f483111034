// What the apps in own-apps load. Each image has 512 texels, and each model is a square of side 2 that shows one.
import { Document, NodeIO } from '@gltf-transform/core';
import { basisOf } from './encoded-files.js';
import { imageOf, ktx2File, levelSizes, VK } from './texture-files.js';

const SIDE = 512;
const FACES = ['px', 'nx', 'py', 'ny', 'pz', 'nz'];
const POSITIONS = [-1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 1, 0];
const UVS = [0, 0, 1, 0, 1, 1, 0, 1];
const NORMALS = [0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1];

/** Red has waves that a level too coarse would lose. Green and blue tell the way up, and which image it is. */
const texelOf = (seed) => (x, y) => [
  128 + 110 * Math.sin(x / 5 + seed + 3 * Math.sin(y / 40)),
  y >> 1,
  ((x >> 2) + 21 * seed) & 255,
  255,
];
const image = (seed) => imageOf(SIDE, SIDE, texelOf(seed));

/** Each level has the layers one after another. */
async function rawKtx2(seeds, fields) {
  const levelAt = async ([side]) =>
    Buffer.concat(
      await Promise.all(seeds.map((seed) => image(seed).resize(side, side, { kernel: 'linear' }).raw().toBuffer())),
    );
  const levels = await Promise.all(levelSizes(SIDE, SIDE).map(levelAt));
  return ktx2File({ width: SIDE, vkFormat: VK.RGBA8_SRGB, levels, fields });
}

async function gltfFiles(png) {
  const document = new Document();
  const buffer = document.createBuffer().setURI('square.bin');
  const accessor = (type, array) => document.createAccessor().setType(type).setArray(array).setBuffer(buffer);
  const texture = document.createTexture().setImage(png).setMimeType('image/png').setURI('d.png');
  const primitive = document
    .createPrimitive()
    .setAttribute('POSITION', accessor('VEC3', Float32Array.from(POSITIONS)))
    .setAttribute('NORMAL', accessor('VEC3', Float32Array.from(NORMALS)))
    .setAttribute('TEXCOORD_0', accessor('VEC2', Float32Array.from(UVS)))
    .setIndices(accessor('SCALAR', Uint16Array.of(0, 1, 2, 0, 2, 3)))
    .setMaterial(document.createMaterial().setBaseColorTexture(texture).setMetallicFactor(0).setDoubleSided(true));
  const node = document.createNode().setMesh(document.createMesh().addPrimitive(primitive));
  document.getRoot().setDefaultScene(document.createScene().addChild(node));
  const { json, resources } = await new NodeIO().writeJSON(document);
  return { ...resources, 'square.gltf': JSON.stringify(json), 'square.glb': await new NodeIO().writeBinary(document) };
}

const FBX = `; FBX 7.4.0 project file
FBXHeaderExtension:  {
  FBXVersion: 7400
}
Objects:  {
  Geometry: 1, "Geometry::", "Mesh" {
    Vertices: *12 {
      a: ${POSITIONS}
    }
    PolygonVertexIndex: *4 {
      a: 0,1,2,-4
    }
    LayerElementUV: 0 {
      MappingInformationType: "ByPolygonVertex"
      ReferenceInformationType: "Direct"
      UV: *8 {
        a: ${UVS}
      }
    }
  }
  Model: 2, "Model::Square", "Mesh" {
    Version: 232
  }
  Material: 3, "Material::Print", "" {
    ShadingModel: "lambert"
  }
  Texture: 4, "Texture::Print", "" {
    FileName: "a.png"
  }
  Video: 5, "Video::Print", "Clip" {
    RelativeFilename: "a.png"
  }
}
Connections:  {
  C: "OO",2,0
  C: "OO",1,2
  C: "OO",3,2
  C: "OP",4,3, "DiffuseColor"
  C: "OO",5,4
}
`.replace(/^ +/gm, (spaces) => '\t'.repeat(spaces.length / 2));

const BABYLON = {
  materials: [
    {
      id: 'print',
      name: 'print',
      diffuse: [1, 1, 1],
      backFaceCulling: false,
      diffuseTexture: { name: 'a.png', level: 1 },
    },
  ],
  meshes: [
    {
      id: 'square',
      name: 'square',
      materialId: 'print',
      position: [0, 0, 0],
      rotation: [0, 0, 0],
      scaling: [1, 1, 1],
      isVisible: true,
      isEnabled: true,
      positions: POSITIONS,
      normals: NORMALS.map((part) => -part),
      uvs: UVS,
      indices: [0, 1, 2, 0, 2, 3],
    },
  ],
};

/** Flat scanlines, which every reader of the format takes. */
const hdrFile = (width, height) =>
  Buffer.concat([
    Buffer.from(`#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y ${height} +X ${width}\n`),
    Buffer.alloc(4 * width * height, Buffer.from([90, 120, 200, 128])),
  ]);

export async function ownAppFiles() {
  const texels = (seed) => image(seed).raw().toBuffer();
  const faceSeeds = FACES.map((_, at) => at);
  const faces = await Promise.all(faceSeeds.map(texels));
  return {
    'a.png': await image(0).png().toBuffer(),
    'b.jpg': await image(1).jpeg({ quality: 95, chromaSubsampling: '4:4:4' }).toBuffer(),
    'c.webp': await image(2).webp({ lossless: true, effort: 0 }).toBuffer(),
    'small.png': await image(4).resize(300, 200).png().toBuffer(),
    ...(await gltfFiles(await image(3).png().toBuffer())),
    ...Object.fromEntries(
      await Promise.all(FACES.map(async (face, at) => [`${face}.png`, await image(at).png().toBuffer()])),
    ),
    'a.ktx2': basisOf(SIDE, [faces[0]]),
    'a.basis': basisOf(SIDE, [faces[0]], { isKtx2: false }),
    'cube.ktx2': basisOf(SIDE, faces, { type: 'CubemapArray' }),
    'array.ktx2': basisOf(SIDE, faces.slice(0, 3), { type: '2DArray' }),
    'raw.ktx2': await rawKtx2([0]),
    'raw-cube.ktx2': await rawKtx2(faceSeeds, { faceCount: 6 }),
    'sky.hdr': hdrFile(256, 128),
    'square.obj':
      'mtllib square.mtl\no square\nv -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nvn 0 0 1\nusemtl print\nf 1/1/1 2/2/1 3/3/1 4/4/1\n',
    'square.mtl': 'newmtl print\nKd 1 1 1\nmap_Kd a.png\n',
    'square.fbx': FBX,
    'square.babylon': JSON.stringify(BABYLON),
  };
}
