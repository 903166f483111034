// src/three/internals.ts and feedback-shader.ts reach into three.js. Each test here fails if three changes one such
// part; what those parts do is tested in three-pictures.test.js.
import { REVISION } from 'three';
import { expect, test } from 'vitest';
import { TESTED_REVISION } from '../../src/three/internals.ts';
import { useThreePage } from '../support/three-suite.js';

const { run } = useThreePage();

/** The parameters of each method that is wrapped or called. */
const METHODS = {
  'backend.get': 'object',
  'backend.delete': 'object',
  'backend.beginRender': 'renderContext',
  'backend.finishRender': 'renderContext',
  'backend.draw': 'renderObject, info',
  'backend._draw':
    'renderObject, info, renderContextData, pipelineGPU, bindings, vertexBuffers, drawParams, passEncoderGPU, currentSets, cameraIndexSlot = -1',
  'backend.addBundle': 'renderContext, bundle',
  'backend.copyFramebufferToTexture': 'texture, renderContext, rectangle',
  'backend.compute': 'computeGroup, computeNode, bindings, pipeline, dispatchSize = null',
  'backend.createTexture': 'texture, options',
  'backend.createBindings': 'bindGroup, bindings, cacheKey, version',
  'backend.createNodeBuilder': 'object, renderer',
  'backend.attributeUtils.getVertexBufferLayout': 'renderObject',
  'backend.bindingUtils.createBindGroupIndex': 'data, layoutGPU',
  'backend.pipelineUtils._getPrimitiveState': 'object, geometry, material',
};

test('the installed three.js is the tested one', () => expect(REVISION).toBe(TESTED_REVISION));

test('the methods of the backend and the node builder take what the adapter passes', async () => {
  const { WebGPURenderer, Mesh } = await import('three/webgpu');
  const parametersOf = (method) => /\(\s*(.*?)\s*\)/.exec(String(method))?.[1];
  const renderer = new WebGPURenderer({ canvas: { width: 1, height: 1 } });
  const found = Object.keys(METHODS).map((path) => [path, path.split('.').reduce((at, name) => at?.[name], renderer)]);
  expect(Object.fromEntries(found.map(([path, method]) => [path, parametersOf(method)]))).toEqual(METHODS);
  const builder = renderer.backend.createNodeBuilder(new Mesh(), renderer);
  for (const kind of ['', 'Bias', 'Grad', 'Level', 'Gather'])
    expect(parametersOf(builder[`generateTexture${kind}`])).toMatch(/^texture, textureProperty, uvSnippet/);
  expect(parametersOf(builder.generateTextureLoad)).toMatch(/^texture, textureProperty, uvIndexSnippet, levelSnippet/);
});

test('a render object, its bindings and its WGSL have the shape that the adapter reads', async () => {
  const seen = await run(async () => {
    const app = await createTwin({ files: FILES, streaming: false, renderer: { logarithmicDepthBuffer: true } });
    const map = await app.load();
    const mesh = app.square(new THREE.MeshBasicMaterial({ map, alphaTest: 0.5 }));
    const { backend } = app.renderer;
    let drawn;
    backend.draw = (renderObject) => {
      if (renderObject.object === mesh) drawn = renderObject;
    };
    app.draw();
    const group = drawn.getBindings().find(({ bindings }) => bindings.some(({ texture }) => texture === map));
    const [sampler, texture] = group.bindings.filter((binding) => binding.texture === map);
    const key = drawn.getMaterialCacheKey();
    map.wrapR = THREE.ClampToEdgeWrapping;
    const result = {
      isAsExpected: {
        group: backend.get(group).group instanceof GPUBindGroup,
        layout: backend.get(group).layout.layoutGPU instanceof GPUBindGroupLayout,
        layoutKey: typeof backend.get(group).layoutKey === 'number',
        sampler: backend.get(sampler).sampler instanceof GPUSampler && !sampler.isSampledTexture,
        texture:
          backend.get(map).texture instanceof GPUTexture && backend.get(map).initialized && texture.isSampledTexture,
        context: drawn.context.camera === app.camera && drawn.context.viewportValue.width === 96 && drawn.context.depth,
        frameBuffer: drawn.context.renderTarget.isPostProcessingRenderTarget,
        parts: drawn.group === null && drawn.bundle === null,
        draw: drawn.getDrawParameters().vertexCount === 6 && drawn.getVertexBuffers().length === 2,
        wrapRInKey: key !== drawn.getMaterialCacheKey(),
        batch: typeof new THREE.BatchedMesh(1, 3)._matricesTexture.version === 'number',
      },
      name: texture.name,
      vertex: drawn.pipeline.vertexProgram.code,
      fragment: drawn.pipeline.fragmentProgram.code,
    };
    await app.end();
    return result;
  });
  const { name, vertex, fragment, isAsExpected } = seen;
  expect(Object.keys(isAsExpected).filter((part) => isAsExpected[part] !== true)).toEqual([]);
  for (const text of [`var ${name} : texture_2d<f32>`, `textureSample( ${name}, `, 'output.depth', 'discard;'])
    expect(fragment).toContain(text);
  expect(fragment).toMatch(/@fragment\s+fn main\([^{]*,\n[^{]*\) -> \w+ \{[\s\S]*return output;\s*\}\s*$/);
  expect(vertex).toMatch(/struct VaryingsStruct \{[^}]*,\n\s*@builtin\( position \)[\s\S]*return varyings;\s*\}\s*$/);
});
