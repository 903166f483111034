import { type ProceduralOptions, proceduralSource } from 'mipstream';
import blossom from '../../shaders/gallery/blossom.wgsl';
import brick from '../../shaders/gallery/brick.wgsl';
import cloth from '../../shaders/gallery/cloth.wgsl';
import lightmap from '../../shaders/gallery/lightmap.wgsl';
import marble from '../../shaders/gallery/marble.wgsl';
import mountains from '../../shaders/gallery/mountains.wgsl';
import plaster from '../../shaders/gallery/plaster.wgsl';
import rosettes from '../../shaders/gallery/rosettes.wgsl';
import rug from '../../shaders/gallery/rug.wgsl';
import sails from '../../shaders/gallery/sails.wgsl';
import shapes from '../../shaders/gallery/shapes.wgsl';
import sky from '../../shaders/gallery/sky.wgsl';
import spot from '../../shaders/gallery/spot.wgsl';
import tile from '../../shaders/gallery/tile.wgsl';
import wood from '../../shaders/gallery/wood.wgsl';
import { CLAMP, createMaterial, type SceneMaterial, type SceneTexture, slotOf } from '../scene.ts';
import { type Finish, PALETTES } from './themes.ts';

const PATTERNS = { brick, wood, marble, tile, cloth, rug, plaster };
const SUBJECTS = [
  { title: 'mountains', shader: mountains, aspect: 1.35 },
  { title: 'dahlias', shader: blossom, aspect: 0.8 },
  { title: 'sails', shader: sails, aspect: 1.3 },
  { title: 'composition', shader: shapes, aspect: 0.78 },
];

/** It hangs in the middle of the first room's west wall. */
const MASTERPIECE = { title: 'rosettes', shader: rosettes, aspect: 1, number: 4, size: 65536 };

export interface Light {
  /** Of the surface, in metres. */
  size: readonly [number, number];
  daylight: number;
  /** Where lamps hang along it, and how high. */
  lamps?: { at: readonly number[]; height: number };
  /** Two round shadows, at this offset from the centre and opposite it. */
  furniture?: { x: number; y: number; radius: number };
}

function linearFromHex(hex: number): number[] {
  return [hex >> 16, (hex >> 8) & 255, hex & 255].map((byte) => (byte / 255) ** 2.2);
}

/** Makes the gallery's procedural textures. Each gets a seed of its own, so no two are alike. */
export class Workshop {
  private seed = 0;
  private paintings = 0;

  /** @param hasMasterpiece One painting is then far larger than any GPU texture. */
  constructor(
    private readonly size: number,
    private readonly hasMasterpiece = false,
  ) {}

  /** A material with its own colour, normal and occlusion-roughness-metallic maps. */
  finish(name: string, [pattern, main, second, accent, ...options]: Finish, group?: string): SceneMaterial {
    this.seed += 32;
    const parameters = [...[main, second, accent].flatMap((hex) => [...linearFromHex(hex), 0]), this.seed, ...options];
    const map = (kind: string, format: GPUTextureFormat): SceneTexture => {
      const wgsl = `const MAP = MAP_${kind.toUpperCase()};\n${PATTERNS[pattern].code}`;
      return this.texture({ name: `${name} ${pattern} ${kind}`, wgsl, parameters, format }, this.size, group);
    };
    const packed = slotOf(map('orm', 'rgba8unorm'));
    const slots = {
      baseColor: slotOf(map('color', 'rgba8unorm-srgb')),
      normal: slotOf(map('normal', 'rgba8unorm')),
      metallicRoughness: packed,
      occlusion: packed,
    };
    return createMaterial({ name, slots });
  }

  /** `aspect` is its width over its height. */
  painting(room: string): { material: SceneMaterial; aspect: number } {
    const number = this.paintings++;
    const isMasterpiece = this.hasMasterpiece && number === MASTERPIECE.number;
    const { title, shader, aspect } = isMasterpiece
      ? MASTERPIECE
      : SUBJECTS[(number + Math.floor(number / 11)) % SUBJECTS.length];
    const parameters = PALETTES[number % PALETTES.length].flatMap((hex) => [...linearFromHex(hex), 64 * number + 5]);
    const name = `${room} painting ${number + 1}, ${title}`;
    const baseColor = slotOf(
      this.texture({ name, wgsl: shader.code, parameters }, isMasterpiece ? MASTERPIECE.size : this.size),
      CLAMP,
    );
    return { material: createMaterial({ name, metallic: 0, roughness: 0.6, slots: { baseColor } }), aspect };
  }

  lightmap(name: string, { size, daylight, lamps, furniture }: Light): SceneTexture {
    const lampPlaces = [0, 1, 2, 3].map((index) => lamps?.at[index] ?? -1);
    const shadow = furniture ? [furniture.x, furniture.y, furniture.radius] : [];
    const parameters = [...size, daylight, lamps?.height ?? 0, ...lampPlaces, ...shadow];
    return this.texture({ name: `${name} lightmap`, wgsl: lightmap.code, parameters }, 256, 'lightmap');
  }

  sky(): SceneTexture {
    return this.texture({ name: 'sky', wgsl: sky.code }, this.size / 2, 'skybox');
  }

  /** A soft round spot of one colour, for particles and decals. */
  spot(name: string, color: readonly number[]): SceneMaterial {
    const baseColor = slotOf(this.texture({ name, wgsl: spot.code, parameters: color }, 128), CLAMP);
    return createMaterial({
      name,
      alphaMode: 'blend',
      unlit: true,
      doubleSided: true,
      untracked: true,
      slots: { baseColor },
    });
  }

  private texture(
    options: Omit<ProceduralOptions, 'width' | 'height'>,
    size = this.size,
    group?: string,
  ): SceneTexture {
    return {
      name: options.name,
      group,
      createSource: () => proceduralSource({ ...options, width: size, height: size }),
    };
  }
}
