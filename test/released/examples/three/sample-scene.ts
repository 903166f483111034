import { GLTFExporter } from 'three/addons/exporters/GLTFExporter.js';
import * as THREE from 'three/webgpu';

const GLOBES = 10;
const SIZE = 2048;

/** Fine print on a chart, so that each level has something new to show. */
function chartTexture(hue: number): THREE.Texture {
  const canvas = Object.assign(document.createElement('canvas'), { width: SIZE, height: SIZE });
  const context = canvas.getContext('2d', { willReadFrequently: true }) as CanvasRenderingContext2D;
  context.font = '17px sans-serif';
  for (let cell = 0; cell < 32 * 16; cell++) {
    const [column, row] = [cell % 32, cell >> 5];
    context.fillStyle = `hsl(${hue + 4 * row} 55% ${(column + row) % 2 ? 48 : 36}%)`;
    context.fillRect(64 * column, 128 * row, 64, 128);
    context.fillStyle = 'white';
    context.fillText(`${column}·${row}`, 64 * column + 8, 128 * row + 70);
  }
  return Object.assign(new THREE.CanvasTexture(canvas), {
    colorSpace: THREE.SRGBColorSpace,
    userData: { mimeType: 'image/jpeg' },
  });
}

/** A GLB of a ring of globes, made on the spot so that the example needs no download. */
export async function sampleSceneUrl(): Promise<string> {
  const ring = new THREE.Group();
  const geometry = new THREE.SphereGeometry(1, 48, 24);
  for (let index = 0; index < GLOBES; index++) {
    const globe = new THREE.Mesh(
      geometry,
      new THREE.MeshStandardMaterial({ map: chartTexture((360 * index) / GLOBES), roughness: 0.35 }),
    );
    globe.position.setFromCylindricalCoords(4, (2 * Math.PI * index) / GLOBES, 0);
    ring.add(globe);
  }
  return URL.createObjectURL(new Blob([(await new GLTFExporter().parseAsync(ring, { binary: true })) as ArrayBuffer]));
}
