import type { Scene } from './scene.ts';

const gallery = async (...layout: Parameters<typeof import('./gallery/gallery.ts').buildGallery>): Promise<Scene> =>
  (await import('./gallery/gallery.ts')).buildGallery(...layout);

export const BUILT_IN_SCENES: Record<string, () => Promise<Scene>> = {
  gallery: async () => ({
    ...(await gallery({ columns: 4, rows: 3, textureSize: 2048, hasMasterpiece: true })),
    refusesFullMode:
      'The gallery is over 4 GiB at full size, too much for mode=full. Use scene=gallery-small for that mode.',
  }),
  'gallery-small': () => gallery({ columns: 2, rows: 1, textureSize: 512 }),
};
