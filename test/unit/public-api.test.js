// Whatever is listed here has been released. Add to it; never take from it.
import { expect, test } from 'vitest';
import * as debugging from '../../src/console/streamer-console.ts';
import * as core from '../../src/index.ts';
import * as three from '../../src/three/index.ts';
import * as worker from '../../src/worker-provider/worker-mesh-instances.ts';

test('the exports', () => {
  expect(Object.keys(core).sort()).toEqual([
    'FEEDBACK_FORMAT',
    'MeshInstances',
    'TextureStreamer',
    'fileSlice',
    'fileSource',
    'openFile',
    'proceduralSource',
    'recommendedFeatures',
    'samplingWgsl',
    'uvDensity',
  ]);
  expect(Object.keys(debugging)).toEqual(['StreamerConsole']);
  expect(Object.keys(three)).toEqual(['ThreeStreamer']);
  expect(Object.keys(worker)).toEqual(['WorkerMeshInstances']);
});

test.each([
  [
    core.TextureStreamer,
    `bindGroup bindGroupLayout settings groups textures usesFeedback isSettled configure configureGroup configureTexture addTexture removeTexture
     addMaterial updateMaterial removeMaterial addProvider removeProvider force release markDrawn prestreamView whenLoaded update
     feedbackAttachment feedbackViewport readFeedback refreshFeedback retryFailed setDevice statistics diagnostics destroy`,
  ],
  [core.MeshInstances, 'count add setTransform moveBy setDistanceMultiplier boost remove'],
  [worker.WorkerMeshInstances, 'close'],
  [debugging.StreamerConsole, 'run complete'],
  [three.ThreeStreamer, 'streamer textureOf update dispose'],
])('the members of class %#', (type, members) => {
  expect(Object.getOwnPropertyNames(type.prototype)).toEqual(expect.arrayContaining(members.split(/\s+/)));
});
