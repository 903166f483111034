// The rewriter on every program that an engine makes for its built-in materials, shadows and effects.
import { expect, test } from 'vitest';
import { readProgram } from '../../../src/tap/webgl/glsl/rewrite.ts';
import { compileAll } from '../../support/compile-glsl.js';
import { IMAGES, serveSquares } from '../../support/engine-scenes.js';
import { useEngines } from '../../support/engine-suite.js';
import { WEBGL_HOSTS } from '../../support/hosts.js';

const { gpu, open } = useEngines();
const map = { index: 0 };
const EXTENSIONS = {
  KHR_materials_unlit: {},
  KHR_materials_clearcoat: { clearcoatFactor: 1, clearcoatTexture: map, clearcoatNormalTexture: map },
  KHR_materials_sheen: { sheenColorFactor: [1, 1, 1], sheenColorTexture: map, sheenRoughnessTexture: map },
  KHR_materials_specular: { specularTexture: map, specularColorTexture: map },
  KHR_materials_transmission: { transmissionFactor: 1, transmissionTexture: map },
  KHR_materials_iridescence: { iridescenceFactor: 1, iridescenceTexture: map },
  KHR_materials_anisotropy: { anisotropyStrength: 1, anisotropyTexture: map },
};
const MATERIALS = [
  { alphaMode: 'MASK', doubleSided: true },
  { alphaMode: 'BLEND', emissiveFactor: [1, 1, 1], emissiveTexture: map },
  ...Object.entries(EXTENSIONS).map((entry) => ({ extensions: Object.fromEntries([entry]) })),
];
const MAPS = { baseColor: 'a.png', normal: 'normals.png', metallicRoughness: 'b.png', occlusion: 'c.png' };

test.each(WEBGL_HOSTS)('in %s, each has a twin that compiles', async (host) => {
  const page = await open(host, { streaming: false, size: [64, 64] });
  const squares = MATERIALS.map((material, at) => ({ ...MAPS, material, pixels: 20, at: [20 * at - 90, 0] }));
  const change = (json) => json.extensionsUsed.push(...Object.keys(EXTENSIONS));
  const linked = await page.run(
    async (scene, image) => {
      await app.loadGltf(scene);
      app.addShadows();
      await app.addEveryMaterial(image);
      await app.settle();
      app.addPostProcessing();
      await app.settle();
      return gpuSpy.programs;
    },
    serveSquares(gpu, squares, { change }),
    `${gpu.serve(IMAGES)}/a.png`,
  );
  const readings = linked.map((texts) => {
    const [vertex, fragment] = /gl_Position\s*=/.test(texts[0]) ? texts : texts.toReversed();
    return readProgram({ vertex, fragment });
  });
  expect(readings.filter((reading) => reading?.reported.length > 0).length).toBeGreaterThan(MATERIALS.length + 3);
  expect(readings.filter((reading) => !reading?.twin.vertex)).toEqual([]);
  const twins = readings.map(({ twin }) => twin);
  expect((await page.run(compileAll, twins)).filter(Boolean)).toEqual([]);
});
