type Pattern = 'brick' | 'wood' | 'marble' | 'tile' | 'cloth' | 'rug' | 'plaster';

/** A pattern, its three colours as sRGB hex, and its two options; each pattern's shader says what they mean. */
export type Finish = readonly [pattern: Pattern, main: number, second: number, accent: number, ...options: number[]];

export interface Theme {
  name: string;
  wall: Finish;
  dado: Finish;
  floor: Finish;
  rug: Finish;
  /** Of the sculptures. */
  stone: Finish;
}

const OAK_CHEVRON: Finish = ['wood', 0xb98850, 0x6b4224, 0, 24, 1];
const WALNUT_BOARDS: Finish = ['wood', 0x8a5a38, 0x3f2415, 0, 14, 0];
const MAHOGANY: Finish = ['wood', 0x7c4026, 0x35160c, 0, 8, 0];
const ASH: Finish = ['wood', 0xd9c19a, 0x9c7c54, 0, 12, 0];
const CARRARA: Finish = ['marble', 0xeeeae2, 0xeeeae2, 0x77787c, 0, 0];
const SERPENTINE: Finish = ['marble', 0x24493c, 0x24493c, 0xb9d2bd, 0, 0];
const PORPHYRY: Finish = ['marble', 0x7d3430, 0x7d3430, 0xe6c9b2, 0, 0];
const NERO: Finish = ['marble', 0x24242a, 0x24242a, 0xd8c9a2, 0, 0];
const BRONZE: Finish = ['plaster', 0xc98b4a, 0x8d6034, 0, 1];

export const CEILING: Finish = ['plaster', 0xf1ebdf, 0xe2dac9, 0, 0];
export const TRIM: Finish = ['marble', 0xe6dcc8, 0xe6dcc8, 0xb3a284, 0, 0];
export const GILT: Finish = ['plaster', 0xd9b56a, 0x9c7434, 0, 1];
export const BEAMS = WALNUT_BOARDS;
export const CORRIDOR_WALLS: Finish[] = [
  ['brick', 0xb0603f, 0x6f3a2c, 0xcfc4b0, 8, 24],
  ['brick', 0xcaa674, 0x96704a, 0xded6c4, 6, 18],
  ['brick', 0x9a4d3c, 0x4d3432, 0xb9b0a2, 8, 24],
];
export const CORRIDOR_FLOORS: Finish[] = [
  ['tile', 0xe4dac4, 0x2f4a63, 0xb4573a, 8, 8],
  ['tile', 0xdccfb4, 0x3a3632, 0xc79a3e, 8, 4],
];

export const THEMES: Theme[] = [
  {
    name: 'emerald',
    wall: ['cloth', 0x1f5a4c, 0x35796a, 0xc9a85c, 4, 4],
    dado: MAHOGANY,
    floor: OAK_CHEVRON,
    rug: ['rug', 0x8e2a25, 0x1d2c4d, 0xd1a457, 16],
    stone: CARRARA,
  },
  {
    name: 'crimson',
    wall: ['cloth', 0x87222a, 0xa93b3c, 0xe0b765, 5, 5],
    dado: NERO,
    floor: ['marble', 0xe9e4d8, 0x2b2c31, 0x8d8a84, 2, 1],
    rug: ['rug', 0x22385c, 0x7d2622, 0xd8b877, 12],
    stone: BRONZE,
  },
  {
    name: 'foundry',
    wall: ['brick', 0xb86646, 0x74392b, 0xd5cab6, 8, 24],
    dado: ['tile', 0xeae2cf, 0x27566b, 0xd39a3a, 10, 8],
    floor: WALNUT_BOARDS,
    rug: ['rug', 0xb98a3c, 0x3d2a22, 0x8c3324, 8],
    stone: SERPENTINE,
  },
  {
    name: 'lapis',
    wall: ['cloth', 0x263f73, 0x3c5a96, 0xd9c078, 4, 6],
    dado: CARRARA,
    floor: ['tile', 0xe8e0cc, 0x33507c, 0xc28a3a, 6, 8],
    rug: ['rug', 0xa3412c, 0x23403a, 0xe0c38a, 20],
    stone: GILT,
  },
  {
    name: 'ochre',
    wall: ['plaster', 0xdcae62, 0xc48a44, 0, 0],
    dado: SERPENTINE,
    floor: ['marble', 0xdfcdb0, 0x93493a, 0xf0e6d4, 4, 0],
    rug: ['rug', 0x28524f, 0x6f2a26, 0xd9b36a, 12],
    stone: NERO,
  },
  {
    name: 'chalk',
    wall: ['brick', 0xe9e3d6, 0xcfc6b6, 0xb5ada0, 8, 24],
    dado: ASH,
    floor: ['wood', 0x9a6b45, 0x4a2c1a, 0, 20, 1],
    rug: ['rug', 0x46617a, 0x262b38, 0xcfa98a, 16],
    stone: PORPHYRY,
  },
  {
    name: 'plum',
    wall: ['cloth', 0x4f2d50, 0x6e456d, 0xd4b06a, 5, 3],
    dado: WALNUT_BOARDS,
    floor: ['marble', 0xe7e6df, 0x2d5245, 0x9aa79c, 4, 1],
    rug: ['rug', 0xc2a064, 0x55243a, 0x37585a, 8],
    stone: CARRARA,
  },
  {
    name: 'sage',
    wall: ['plaster', 0xa9b89b, 0x8a9f85, 0, 0],
    dado: ['tile', 0xf0e9d8, 0x39664f, 0xb85c3c, 10, 4],
    floor: ASH,
    rug: ['rug', 0x9c3a2e, 0x33291f, 0xdcc08c, 24],
    stone: BRONZE,
  },
];

/** For paintings: dark, middle, bright, pale. */
export const PALETTES = [
  [0x14203c, 0x3f5f94, 0xf0955a, 0xfdeec8],
  [0x10282c, 0x2f7d7c, 0xe9bf58, 0xf8f3dc],
  [0x241531, 0x7a3f74, 0xf0786a, 0xffe3b8],
  [0x1b1c22, 0xb53a2c, 0xe9ad3c, 0xf1e8d4],
  [0x0f2438, 0x3482b0, 0xa9d4dc, 0xfaf6e8],
  [0x1d2616, 0x5c7f4a, 0xe5a8a0, 0xfbf1dd],
  [0x2b1712, 0x96512f, 0xedb458, 0xfcefd0],
];
