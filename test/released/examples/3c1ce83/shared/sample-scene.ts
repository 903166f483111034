import { Document, WebIO } from '@gltf-transform/core';

const GLOBES = 10;
const SIZE = 2048;
const [SEGMENTS, RINGS] = [48, 24];

/** Fine print on a chart, so that each level has something new to show. */
export function chartImage(hue: number): Promise<Blob> {
  const canvas = new OffscreenCanvas(SIZE, SIZE);
  const context = canvas.getContext('2d', { willReadFrequently: true }) as OffscreenCanvasRenderingContext2D;
  context.font = '17px sans-serif';
  for (let cell = 0; cell < 32 * 16; cell++) {
    const [column, row] = [cell % 32, cell >> 5];
    context.fillStyle = `hsl(${hue + 4 * row} 55% ${(column + row) % 2 ? 48 : 36}%)`;
    context.fillRect(64 * column, 128 * row, 64, 128);
    context.fillStyle = 'white';
    context.fillText(`${column}·${row}`, 64 * column + 8, 128 * row + 70);
  }
  return canvas.convertToBlob({ type: 'image/jpeg' });
}

function sphere(): { positions: number[]; uvs: number[]; indices: number[] } {
  const [positions, uvs, indices]: number[][] = [[], [], []];
  for (let ring = 0; ring <= RINGS; ring++) {
    for (let segment = 0; segment <= SEGMENTS; segment++) {
      const [down, round] = [(Math.PI * ring) / RINGS, (2 * Math.PI * segment) / SEGMENTS];
      const at = uvs.push(segment / SEGMENTS, ring / RINGS) / 2 - 1;
      positions.push(Math.sin(down) * Math.sin(round), Math.cos(down), Math.sin(down) * Math.cos(round));
      const below = at + SEGMENTS + 1;
      if (ring < RINGS && segment < SEGMENTS) indices.push(at, below, at + 1, at + 1, below, below + 1);
    }
  }
  return { positions, uvs, indices };
}

/** A GLB of a ring of globes, made on the spot so that the examples need no download. */
export async function sampleSceneUrl(): Promise<string> {
  const document = new Document();
  const buffer = document.createBuffer();
  const { positions, uvs, indices } = sphere();
  const points = document.createAccessor('', buffer).setType('VEC3').setArray(new Float32Array(positions));
  const globe = document
    .createPrimitive()
    .setAttribute('POSITION', points)
    .setAttribute('NORMAL', points)
    .setAttribute('TEXCOORD_0', document.createAccessor('', buffer).setType('VEC2').setArray(new Float32Array(uvs)))
    .setIndices(document.createAccessor('', buffer).setArray(new Uint16Array(indices)));
  const scene = document.createScene();
  for (let index = 0; index < GLOBES; index++) {
    const image = await chartImage((360 * index) / GLOBES);
    const texture = document
      .createTexture()
      .setMimeType(image.type)
      .setImage(new Uint8Array(await image.arrayBuffer()));
    const material = document
      .createMaterial()
      .setBaseColorTexture(texture)
      .setMetallicFactor(0)
      .setRoughnessFactor(0.35);
    const angle = (2 * Math.PI * index) / GLOBES;
    const mesh = document.createMesh().addPrimitive(globe.clone().setMaterial(material));
    scene.addChild(
      document
        .createNode()
        .setMesh(mesh)
        .setTranslation([4 * Math.sin(angle), 0, 4 * Math.cos(angle)]),
    );
  }
  document.getRoot().setDefaultScene(scene);
  return URL.createObjectURL(new Blob([(await new WebIO().writeBinary(document)) as Uint8Array<ArrayBuffer>]));
}
