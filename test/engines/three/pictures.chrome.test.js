// Each case runs in the page, with and without mipstream. The canvas is 96 pixels wide and the maps 512, so a map across
// the whole picture is sampled at LOD 2.4, one with `repeat` 0.5 at 1.4, and the tail is level 3.
import { describe, expect } from 'vitest';
import { useThreePage } from '../../support/three-suite.js';

const { twins } = useThreePage();
const ONE = { levels: { 'detail.png': 1 } };
const BOTH = { levels: { 'detail.png': 1, 'other.png': 1 } };
const WHOLE = { levels: { 'detail.png': 0 } };
const FEEDBACK = { streaming: { mode: 'feedback' } };

describe('views', () => {
  twins('a HUD scene beside the main one', BOTH, async (app) => {
    app.square(await app.load(), { side: 4 });
    const hud = new THREE.Scene();
    const hudCamera = new THREE.OrthographicCamera(-1, 1, 1, -1, -1, 1);
    app.square(await app.load('other.png'), { side: 4, x: 2, parent: hud });
    app.renderer.autoClear = false;
    app.draw = () => {
      app.renderer.clear();
      app.renderer.render(app.scene, app.camera);
      app.renderer.clearDepth();
      app.renderer.render(hud, hudCamera);
    };
  });

  for (const updates of ['each camera', 'the first camera', 'one camera that is moved', 'no camera']) {
    twins(
      `split screen, with an update for ${updates}`,
      { levels: { 'detail.png': 1, 'other.png': 0 } },
      `async (app) => (${async (app, updates) => {
        app.square(await app.load(), { side: 4 });
        app.square(await app.load('other.png'), { side: 8, x: 20 });
        app.camera.aspect = 0.5;
        app.camera.updateProjectionMatrix();
        const cameras = [app.camera, updates.includes('moved') ? app.camera : app.camera.clone()];
        app.update = (seconds) => {
          const named = { 'each camera': cameras, 'no camera': [] }[updates] ?? [app.camera];
          for (const camera of named) app.streaming?.update(app.scene, camera, seconds);
        };
        app.renderer.setScissorTest(true);
        app.draw = () => {
          for (const [index, camera] of cameras.entries()) {
            camera.position.x = 20 * index;
            app.renderer.setViewport(48 * index, 0, 48, 96);
            app.renderer.setScissor(48 * index, 0, 48, 96);
            app.renderer.render(app.scene, camera);
          }
        };
      }})(app, '${updates}')`,
    );
  }

  twins('a reflector shows what is behind the camera', { ...ONE, ...FEEDBACK }, async (app) => {
    const mirror = TSL.reflector();
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode: mirror })).add(mirror.target);
    app.square(await app.load(), { side: 12, z: 2 }).rotateY(Math.PI);
  });

  twins('a cube camera', { ...ONE, ...FEEDBACK, since: 184 }, async (app) => {
    const target = new THREE.CubeRenderTarget(96);
    const cube = new THREE.CubeCamera(0.1, 10, target);
    const room = new THREE.Scene();
    app.square(await app.load(), { side: 4, z: -1, parent: room });
    app.scene.background = target.texture;
    app.draw = () => {
      cube.update(app.renderer, room);
      app.renderer.render(app.scene, app.camera);
    };
  });

  twins('an array camera, as in XR', { levels: { 'detail.png': 1, 'other.png': 0 }, ...FEEDBACK }, async (app) => {
    app.square(await app.load(), { side: 4 });
    app.square(await app.load('other.png'), { side: 8, x: 20 });
    const eyes = [0, 1].map((index) => {
      const eye = new THREE.PerspectiveCamera(90, 0.5, 0.1, 100);
      eye.position.set(20 * index, 0, 1);
      eye.updateMatrixWorld();
      return Object.assign(eye, { viewport: new THREE.Vector4(48 * index, 0, 48, 96) });
    });
    app.camera = new THREE.ArrayCamera(eyes);
  });

  twins(
    'each layer of an XR target counts at its own size, whatever the pixel ratio',
    { levels: { 'detail.png': 1, 'other.png': 2 }, ...FEEDBACK, since: 187 },
    async (app) => {
      app.square(await app.load(), { side: 4 });
      app.square(await app.load('other.png'), { x: 20 });
      const eyes = [0, 1].map((index) => {
        const eye = new THREE.PerspectiveCamera(90, 1, 0.1, 100);
        eye.position.set(20 * index, 0, 1);
        eye.updateMatrixWorld();
        return Object.assign(eye, { viewport: new THREE.Vector4(0, 0, 96, 96) });
      });
      app.camera = new THREE.ArrayCamera(eyes);
      const target = new THREE.RenderTarget(96, 96, { depth: 2, useArrayDepthTexture: true });
      const layers = [0, 1].map((layer) => TSL.texture(target.texture).depth(layer));
      const quad = new THREE.QuadMesh(new THREE.MeshBasicNodeMaterial({ colorNode: TSL.mix(...layers, 0.2) }));
      app.renderer.setDrawingBufferSize(48, 48, 2);
      for (const mesh of app.scene.children) mesh.frustumCulled = false;
      app.draw = () => {
        app.renderer.setOutputRenderTarget(target);
        app.renderer.outputColorSpace = THREE.LinearSRGBColorSpace;
        app.renderer.render(app.scene, app.camera);
        app.renderer.setOutputRenderTarget(null);
        quad.render(app.renderer);
      };
    },
  );

  twins(
    'EqualDepth, after a depth pre-pass',
    { levels: { 'detail.png': 1, 'other.png': 3 }, ...FEEDBACK },
    async (app) => {
      const afterPrePass = (map) =>
        new THREE.MeshBasicMaterial({ map, depthFunc: THREE.EqualDepth, depthWrite: false });
      app.square(afterPrePass(await app.load()), { side: 4 });
      app.square(afterPrePass(await app.load('other.png')), { side: 40, z: -1 });
      const depthOnly = new THREE.MeshBasicMaterial({ colorWrite: false });
      app.draw = () => {
        for (const overrideMaterial of [depthOnly, null]) {
          app.renderer.autoClear = overrideMaterial !== null;
          app.renderer.render(Object.assign(app.scene, { overrideMaterial }), app.camera);
        }
      };
    },
  );

  twins('a render target larger than the canvas', WHOLE, async (app) => {
    app.square(await app.load());
    const target = new THREE.RenderTarget(384, 384);
    const corner = TSL.texture(target.texture, TSL.uv().div(4));
    const quad = new THREE.QuadMesh(new THREE.MeshBasicNodeMaterial({ colorNode: corner }));
    app.draw = () => {
      app.renderer.setRenderTarget(target);
      app.renderer.render(app.scene, app.camera);
      app.renderer.setRenderTarget(null);
      quad.render(app.renderer);
    };
  });

  twins('a viewport smaller than the canvas', ONE, async (app) => {
    app.square(await app.load(), { side: 8 });
    app.renderer.setViewport(10, 20, 48, 48);
  });

  twins('one update for the loading screen, and none after it', ONE, async (app) => {
    app.streaming?.update(app.scene, app.camera);
    app.square(await app.load(), { side: 4 });
    app.streaming?.streamer.configure({ fadeRate: 0 });
    app.update = () => {};
  });

  twins('a camera made anew for each frame', ONE, async (app) => {
    app.square(await app.load(), { side: 4 });
    app.draw = () => app.renderer.render(app.scene, app.camera.clone());
  });

  twins('a view that is drawn in every fifth frame', { ...ONE, ...FEEDBACK }, async (app) => {
    const room = new THREE.Scene();
    app.square(await app.load(), { side: 4, parent: room });
    const target = new THREE.RenderTarget(96, 96);
    app.square(target.texture);
    let frame = 0;
    app.draw = () => {
      app.renderer.setRenderTarget(target);
      if (frame++ % 5 === 0) app.renderer.render(room, app.camera);
      app.renderer.setRenderTarget(null);
      app.renderer.render(app.scene, app.camera);
    };
    const { settle } = app;
    app.settle = async () => {
      for (let step = 0; step < 11; step++) await app.frame();
      await settle();
      frame = 0;
    };
    app.restartStreaming({ onNotice() {} });
  });

  twins(
    'a scene that has been left gives up its levels',
    { levels: { 'detail.png': 3, 'other.png': 1 } },
    async (app) => {
      app.restartStreaming({ orphanSeconds: 0 });
      app.square(await app.load(), { side: 8 });
      await app.settle();
      app.scene = new THREE.Scene();
      app.square(await app.load('other.png'), { side: 4 });
    },
  );

  twins('post-processing with MRT and MSAA', { ...ONE, since: 184, renderer: { antialias: true } }, async (app) => {
    app.square(await app.load(), { side: 4 });
    const scenePass = TSL.pass(app.scene, app.camera).setMRT(TSL.mrt({ output: TSL.output, normal: TSL.normalView }));
    const pipeline = new THREE.RenderPipeline(app.renderer);
    pipeline.outputNode = scenePass.getTextureNode('output').mul(scenePass.getTextureNode('normal').z);
    app.draw = () => pipeline.render();
  });

  twins(
    'the jitter of temporal antialiasing lets it settle',
    { ...ONE, since: 184, psnr: 25, startsSharp: true },
    async (app) => {
      app.square(await app.load(), { side: 4 });
      const scenePass = TSL.pass(app.scene, app.camera).setMRT(TSL.mrt({ output: TSL.output, velocity: TSL.velocity }));
      const [color, depth, velocity] = ['output', 'depth', 'velocity'].map((name) => scenePass.getTextureNode(name));
      const pipeline = new THREE.RenderPipeline(app.renderer, traa(color, depth, velocity, app.camera));
      app.draw = () => pipeline.render();
    },
  );

  for (const option of ['logarithmicDepthBuffer', 'reversedDepthBuffer']) {
    const levels = { 'detail.png': 1, 'other.png': 3 };
    twins(`${option} hides what is behind`, { levels, ...FEEDBACK, renderer: { [option]: true } }, async (app) => {
      app.square(await app.load(), { side: 4 });
      app.square(await app.load('other.png'), { side: 40, z: -1 }).renderOrder = 1;
    });
  }

  twins('layers', { levels: { 'detail.png': 1, 'other.png': 3 }, ...FEEDBACK }, async (app) => {
    app.square(await app.load(), { side: 4 });
    app.square(await app.load('other.png'), { side: 4, z: 0.5 }).layers.set(1);
  });

  twins(
    'a cut-out that only its shadow shows',
    { levels: { 'wires.png': 0 }, ...FEEDBACK, psnr: 30, since: 184 },
    async (app) => {
      const map = await app.load('wires.png');
      const sun = Object.assign(new THREE.DirectionalLight(0xffffff, 3), { castShadow: true });
      Object.assign(sun.shadow.camera, { left: -1, right: 1, top: 1, bottom: -1 });
      sun.shadow.mapSize.set(128, 128);
      sun.position.set(0, 0, 5);
      app.scene.add(sun);
      app.renderer.shadowMap.enabled = true;
      const material = new THREE.MeshBasicMaterial({ map, alphaTest: 0.5, side: THREE.DoubleSide });
      app.square(material, { side: 8, z: 2 }).castShadow = true;
      app.square(new THREE.MeshLambertMaterial()).receiveShadow = true;
    },
  );
});

describe('materials [long]', () => {
  twins('a node with UVs of its own, under a contextNode', ONE, async (app) => {
    const colorNode = TSL.texture(await app.load(), TSL.uv().mul(0.5));
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode, contextNode: TSL.context({ unused: true }) }));
  });

  twins('triplanar, on geometry with no UVs', ONE, async (app) => {
    const map = await app.load('detail.png', { wrapS: THREE.RepeatWrapping, wrapT: THREE.RepeatWrapping });
    const colorNode = TSL.triplanarTexture(TSL.texture(map), null, null, TSL.float(0.25), TSL.positionLocal.xyx);
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode })).geometry.deleteAttribute('uv');
  });

  twins('lookups in a loop, with a bias, and with gradients', BOTH, async (app) => {
    const [first, second] = [await app.load(), await app.load('other.png')];
    const at = TSL.uv().mul(2);
    const colorNode = TSL.Fn(() => {
      const sum = TSL.vec4(0).toVar();
      TSL.Loop(2, ({ i }) => void sum.addAssign(TSL.texture(first, TSL.uv().add(TSL.float(i).mul(0.1))).bias(-1)));
      return sum.add(TSL.texture(second, TSL.uv()).grad(at.dFdx().div(4), at.dFdy().div(4))).div(3);
    })();
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode }));
  });

  twins('a lookup by screen position, in a full-screen pass', { ...ONE, since: 184 }, async (app) => {
    const pipeline = new THREE.RenderPipeline(app.renderer, TSL.texture(await app.load(), TSL.screenUV.mul(0.5)));
    app.draw = () => pipeline.render();
  });

  twins('a lookup in a function with a layout', ONE, async (app) => {
    const map = await app.load();
    const look = TSL.Fn(([at]) => TSL.texture(map, at), { at: 'vec2', return: 'vec4' });
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode: look(TSL.uv().mul(0.5)) }));
  });

  twins('a sprite, and lit maps', { levels: { 'normals.png': 1, 'other.png': 0 } }, async (app) => {
    const normalMap = await app.load('normals.png', {});
    app.square(new THREE.MeshStandardMaterial({ normalMap, roughnessMap: normalMap }), { side: 4, x: -2 });
    app.scene.add(new THREE.DirectionalLight(0xffffff, 3).translateZ(1));
    const sprite = new THREE.Sprite(new THREE.SpriteMaterial({ map: await app.load('other.png') }));
    sprite.scale.setScalar(8);
    app.scene.add(sprite.translateX(4));
  });

  const veils = {
    'a wireframe': () => new THREE.MeshBasicMaterial({ wireframe: true }),
    maskNode: () => new THREE.MeshBasicNodeMaterial({ maskNode: TSL.uv().x.lessThan(0.2) }),
    'opacityNode with alphaTest': () => new THREE.MeshBasicNodeMaterial({ opacityNode: TSL.uv().x, alphaTest: 0.9 }),
    'blended opacityNode': () => new THREE.MeshBasicNodeMaterial({ opacityNode: TSL.float(0.1), transparent: true }),
    'a custom discard': () =>
      new THREE.MeshBasicNodeMaterial({
        colorNode: TSL.Fn(() => {
          TSL.screenCoordinate.x.greaterThan(20).discard();
          return TSL.vec3(1);
        })(),
      }),
    positionNode: () => new THREE.MeshBasicNodeMaterial({ positionNode: TSL.positionLocal.mul(0.1) }),
    'additive blending': () => new THREE.MeshBasicMaterial({ color: 0x202020, blending: THREE.AdditiveBlending }),
    'no colorWrite': () => new THREE.MeshBasicMaterial({ colorWrite: false }),
    transmission: () => new THREE.MeshPhysicalMaterial({ transmission: 1, roughness: 0, ior: 1 }),
    alphaHash: () => new THREE.MeshBasicMaterial({ alphaHash: true, opacity: 0.1 }),
  };
  for (const [name, veil] of Object.entries(veils)) {
    twins(
      `${name} hides nothing`,
      { ...ONE, ...FEEDBACK },
      `async (app) => {
        app.square(await app.load(), { side: 4 });
        app.scene.add(new THREE.AmbientLight());
        app.square((${veil})(), { side: 1, z: 0.5 }).renderOrder = 1;
      }`,
    );
  }

  twins(
    'a clipped wall hides nothing, and an unclipped one does',
    { levels: { 'detail.png': 1, 'other.png': 3 }, ...FEEDBACK },
    async (app) => {
      app.square(await app.load(), { side: 4 });
      app.square(await app.load('other.png'), { side: 40, z: -1 });
      const group = new THREE.ClippingGroup();
      group.clippingPlanes = [new THREE.Plane(new THREE.Vector3(1, 0, 0), -0.4)];
      app.square(new THREE.MeshBasicMaterial(), { z: 0.5, parent: group });
      app.scene.add(group);
    },
  );

  twins('a portal, by the stencil', { ...ONE, ...FEEDBACK, renderer: { stencil: true } }, async (app) => {
    const stencil = { stencilWrite: true, stencilRef: 1 };
    const mask = { ...stencil, stencilZPass: THREE.ReplaceStencilOp, colorWrite: false, depthWrite: false };
    app.square(new THREE.MeshBasicMaterial(mask), { side: 0.8, z: 0.5 }).renderOrder = -1;
    const wall = new THREE.MeshBasicMaterial({ ...stencil, stencilFunc: THREE.NotEqualStencilFunc });
    app.square(wall, { z: 0.5 });
    app.square(await app.load(), { side: 4 });
  });

  twins('each of twenty blended layers is seen', { ...BOTH, ...FEEDBACK }, async (app) => {
    const [deepest, other] = [await app.load(), await app.load('other.png')];
    for (let layer = 0; layer < 20; layer++) {
      const map = layer === 0 ? deepest : other.clone();
      const material = new THREE.MeshBasicMaterial({ map, transparent: true, opacity: layer ? 0.02 : 1 });
      app.square(material, { side: 4, z: layer / 1000 });
    }
  });

  twins('wires that vanish from the tail', { levels: { 'wires.png': 0 }, ...FEEDBACK }, async (app) => {
    app.square(new THREE.MeshBasicMaterial({ map: await app.load('wires.png'), alphaTest: 0.6 }), { side: 8 });
  });

  twins('instanced and batched meshes', { ...BOTH, ...FEEDBACK }, async (app) => {
    const geometry = new THREE.PlaneGeometry(1, 1);
    const [first, second] = [await app.load(), await app.load('other.png')];
    const instanced = new THREE.InstancedMesh(geometry, new THREE.MeshBasicMaterial({ map: first }), 2);
    const batched = new THREE.BatchedMesh(2, 4, 6, new THREE.MeshBasicMaterial({ map: second }));
    const part = batched.addGeometry(geometry);
    for (const [index, scale] of [0.1, 4].entries()) {
      const matrix = new THREE.Matrix4().makeScale(scale, scale, 1);
      instanced.setMatrixAt(index, matrix.setPosition(-2, 0, 0));
      batched.setMatrixAt(batched.addInstance(part), matrix.setPosition(2, 0, 0));
    }
    app.scene.add(instanced, batched);
  });

  twins('a morphed mesh with two materials', BOTH, async (app) => {
    const geometry = new THREE.PlaneGeometry(1, 1);
    geometry.morphAttributes.position = [new THREE.PlaneGeometry(4, 4).attributes.position];
    for (const index of [0, 1]) geometry.addGroup(3 * index, 3, index);
    const maps = [await app.load(), await app.load('other.png')];
    const mesh = new THREE.Mesh(
      geometry,
      maps.map((map) => new THREE.MeshBasicMaterial({ map })),
    );
    mesh.morphTargetInfluences[0] = 1;
    app.scene.add(mesh);
  });

  twins('a render bundle, and a static object', BOTH, async (app) => {
    const bundle = new THREE.BundleGroup();
    app.square(await app.load(), { side: 4, x: -2, parent: bundle });
    app.square(await app.load('other.png'), { side: 4, x: 2 }).static = true;
    app.scene.add(bundle);
  });

  twins(
    'a map that is swapped for another',
    { levels: { 'detail.png': 3, 'other.png': 1 }, ...FEEDBACK },
    async (app) => {
      app.restartStreaming({ mode: 'feedback', orphanSeconds: 0 });
      const { material } = app.square(await app.load(), { side: 4 });
      await app.settle();
      material.map = await app.load('other.png');
    },
  );

  twins('a background', WHOLE, async (app) => {
    app.scene.background = await app.load();
  });

  twins('an equirectangular background', WHOLE, async (app) => {
    const mapping = THREE.EquirectangularReflectionMapping;
    app.scene.background = await app.load('detail.png', { colorSpace: THREE.SRGBColorSpace, mapping });
  });

  twins('an environment', WHOLE, async (app) => {
    // Three's least size, 256, takes a software GPU ten seconds to filter.
    THREE.PMREMGenerator.prototype._setSize = function () {
      this._cubeSize = 64;
    };
    const mapping = THREE.EquirectangularReflectionMapping;
    app.scene.environment = await app.load('detail.png', { colorSpace: THREE.SRGBColorSpace, mapping });
    app.square(new THREE.MeshStandardMaterial({ metalness: 1, roughness: 0 }));
  });

  twins('a map in the vertex stage', WHOLE, async (app) => {
    const colorNode = TSL.texture(await app.load()).toVertexStage();
    app.scene.add(
      new THREE.Mesh(new THREE.PlaneGeometry(2, 2, 40, 40), new THREE.MeshBasicNodeMaterial({ colorNode })),
    );
  });

  twins('a map that WGSL of the app reads', WHOLE, async (app) => {
    const look = TSL.wgslFn(`fn look(image: texture_2d<f32>, at: vec2f) -> vec4f {
      return textureLoad(image, vec2u(at * 200.0), 0);
    }`);
    app.square(new THREE.MeshBasicNodeMaterial({ colorNode: look(TSL.texture(await app.load()), TSL.uv()) }));
  });

  twins('a map that a compute shader reads', WHOLE, async (app) => {
    const [map, copy] = [await app.load(), new THREE.StorageTexture(64, 64)];
    const at = TSL.uvec2(TSL.instanceIndex.mod(64), TSL.instanceIndex.div(64));
    const kernel = TSL.Fn(() => void TSL.textureStore(copy, at, TSL.textureLoad(map, at)).toWriteOnly())().compute(
      4096,
    );
    app.square(copy);
    app.draw = () => {
      app.renderer.compute(kernel);
      app.renderer.render(app.scene, app.camera);
    };
  });

  twins('a map with no mipmaps', WHOLE, async (app) => {
    app.square(await app.load('detail.png', { minFilter: THREE.LinearFilter, generateMipmaps: false }));
  });

  twins('pixel art', WHOLE, async (app) => {
    app.square(await app.load('detail.png', { minFilter: THREE.NearestFilter, magFilter: THREE.NearestFilter }));
  });

  twins(
    'with feedback off, a map in a node streams whole',
    { levels: { 'detail.png': 0, 'other.png': 1 }, streaming: { mode: 'distance' } },
    async (app) => {
      const colorNode = TSL.texture(await app.load(), TSL.uv().mul(0.1));
      app.square(new THREE.MeshBasicNodeMaterial({ colorNode }), { x: -1 });
      app.square(await app.load('other.png'), { side: 4, x: 2 });
    },
  );
});

describe('maps [long]', () => {
  for (const format of ['jpg', 'webp', 'avif'])
    twins(
      `loadTexture reads ${format}`,
      { levels: { [`detail.${format}`]: 1 } },
      `async (app) => app.square(await app.load('detail.${format}'), { side: 4 }).material.map.image.width`,
    );

  twins(
    'loadTexture turns a block-compressed KTX2 the same way up',
    { levels: { 'ramp.ktx2': 0 }, psnr: 30 },
    async (app) => {
      const colorNode = TSL.texture(await app.load('ramp.ktx2', undefined, 'ramp.png'), TSL.uv().mul(0.5));
      app.square(new THREE.MeshBasicNodeMaterial({ colorNode }));
    },
  );

  twins('a flipped KTX2 takes the place of a PNG', { levels: { 'ramp.ktx2': 0 }, psnr: 30 }, async (app) => {
    const { material } = app.square(await app.load(), { side: 4 });
    await app.settle();
    material.map.dispose();
    material.map = await app.load('ramp.ktx2', undefined, 'ramp.png');
  });

  twins('flipY and colorSpace, set after loading', ONE, async (app) => {
    const map = await app.load('detail.png', {});
    Object.assign(map, { flipY: false, colorSpace: THREE.SRGBColorSpace });
    app.square(map, { side: 4 });
  });

  twins('flipY, colorSpace and wrapping, changed after drawing', ONE, async (app) => {
    const map = await app.load();
    app.square(map, { side: 4 });
    await app.settle();
    map.offset.x = 0.5;
    Object.assign(map, { flipY: false, colorSpace: THREE.NoColorSpace, wrapS: THREE.MirroredRepeatWrapping });
    map.dispose();
    map.needsUpdate = true;
  });

  twins('a clone outlives its original', ONE, async (app) => {
    const map = await app.load();
    const clone = map.clone();
    clone.repeat.setScalar(0.5);
    map.dispose();
    app.square(clone);
  });

  twins('a map that is disposed of and drawn again', ONE, async (app) => {
    const map = await app.load();
    app.square(map, { side: 4 });
    await app.settle();
    map.dispose();
  });

  twins('a glTF map is set up as three sets it up', ONE, async (app) => {
    const { scene, parser } = await app.gltfLoader().loadAsync(app.url('square.gltf'));
    app.scene.add(scene.translateZ(1));
    const { map } = scene.children[0].material;
    const { name, userData, flipY, colorSpace, wrapS, minFilter, generateMipmaps, width } = map;
    const isShared = map === (await parser.getDependency('texture', 0));
    const association = parser.associations.get(map);
    return [
      name,
      userData,
      flipY,
      colorSpace,
      wrapS,
      minFilter,
      generateMipmaps,
      width,
      map.image.height,
      isShared,
      association,
    ];
  });

  twins('a file that is listed twice is held once', ONE, async (app) => {
    app.scene.add((await app.gltfLoader().loadAsync(app.url('twice.gltf'))).scene.translateZ(1));
    if (app.streaming?.streamer.textures.length > 1) throw new Error('It is held twice');
  });

  for (const way of ['assignTexture', 'getDependency'])
    twins(
      `another plugin asks for sRGB, through ${way}`,
      { levels: { 'detail.png': 3, 'other.png': 1 }, ...FEEDBACK },
      `async (app) => (${async (app, way) => {
        const extendMaterialParams = (parser) => async (index, parameters) => {
          const { shadeTexture } = parser.json.materials[index].extensions.ACME_toon;
          if (way === 'assignTexture') await parser.assignTexture(parameters, 'specularMap', shadeTexture, 'srgb');
          else {
            parameters.specularMap = await parser.getDependency('texture', shadeTexture.index);
            parameters.specularMap.colorSpace = 'srgb';
          }
        };
        const loader = app.gltfLoader().register((parser) => ({
          name: 'ACME_toon',
          loadMaterial: async (index) => {
            const parameters = {};
            await extendMaterialParams(parser)(index, parameters);
            await parser.getDependency('texture', 0);
            return new THREE.MeshBasicMaterial({ map: parameters.specularMap });
          },
        }));
        app.scene.add((await loader.loadAsync(app.url('toon.gltf'))).scene.translateZ(1));
      }})(app, '${way}')`,
    );

  twins('an exported scene has its full images', ONE, async (app) => {
    const { scene } = await app.gltfLoader().loadAsync(app.url('square.gltf'));
    const save = () => new GLTFExporter().parseAsync(scene, { binary: true });
    const glb = await (app.streaming ? app.streaming.withImages(scene, save) : save());
    const copy = (await new GLTFLoader().parseAsync(glb, '')).scene;
    app.scene.add(scene.translateZ(1), copy.translateZ(1.001).translateX(1));
  });

  twins('callbacks run once a frame', { ...ONE, value: [1, 1, 1] }, async (app) => {
    const counts = [0, 0, 0];
    const mesh = app.square(await app.load(), { side: 4 });
    mesh.onBeforeRender = () => counts[0]++;
    mesh.onAfterRender = () => counts[1]++;
    app.scene.onBeforeRender = () => counts[2]++;
    const { draw } = app;
    let frames = 0;
    app.draw = () => ++frames && draw();
    return () => counts.map((count) => count / frames);
  });
});

describe('loading', () => {
  const listen = async (app, name) => {
    const heard = [];
    const manager = new THREE.LoadingManager();
    const short = (url) => (url.startsWith(FILES) ? url.slice(FILES.length) : url.slice(0, 5));
    manager.setURLModifier((url) => heard.push(`modify ${short(url)}`) && url);
    manager.onProgress = (url) => heard.push(`end ${short(url)}`);
    manager.onError = (url) => heard.push(`error ${short(url)}`);
    const loaded = new Promise((resolve) => Object.assign(manager, { onLoad: resolve }));
    const { scene } = await app.gltfLoader(manager).loadAsync(app.url(name));
    app.scene.add(scene.translateZ(1));
    await loaded;
    const { texturesWithoutTail = 0 } = app.streaming?.streamer.statistics() ?? {};
    return [heard.sort(), name === 'missing.gltf' ? 0 : texturesWithoutTail];
  };
  twins('the manager hears of a linked image', ONE, `(app) => (${listen})(app, 'square.gltf')`);
  twins('the manager hears of an embedded image', ONE, `(app) => (${listen})(app, 'square.glb')`);
  twins(
    'the manager hears of a missing image, and the surface does without it',
    { levels: { 'missing.png': 0 }, startsSharp: true, messages: [expect.stringMatching(/missing\.png.*404/)] },
    `(app) => (${listen})(app, 'missing.gltf')`,
  );

  twins('a scene dropped as blob: URLs, which are then revoked', ONE, async (app) => {
    const urlOf = async (name) => URL.createObjectURL(await (await fetch(app.url(name))).blob());
    const [scene, image] = [await urlOf('square.gltf'), await urlOf('detail.png')];
    const inFolder = `${THREE.LoaderUtils.extractUrlBase(scene)}detail.png`;
    const manager = new THREE.LoadingManager().setURLModifier((url) => (url === inFolder ? image : url));
    app.scene.add((await app.gltfLoader(manager).loadAsync(scene)).scene.translateZ(1));
    for (const url of [scene, image]) URL.revokeObjectURL(url);
  });

  twins(
    'a whole map is sharp in an environment that the app bakes once',
    { ...WHOLE, startsSharp: true, since: 184 },
    async (app) => {
      const map = await app.load('detail.png', { colorSpace: THREE.SRGBColorSpace, whole: true });
      app.scene.background = new THREE.CubeRenderTarget(96).fromEquirectangularTexture(app.renderer, map).texture;
    },
  );

  twins('a cached model shows in a new renderer, after its device was lost', ONE, async (app) => {
    await app.end();
    const device = await newDevice();
    await app.start(device);
    app.scene.add((await app.gltfLoader().loadAsync(app.url('square.gltf'))).scene.translateZ(1));
    await app.settle();
    device.destroy();
    await app.start();
  });

  twins('a streamer that replaces another, in the middle of a load', ONE, async (app) => {
    app.restartStreaming();
    const loading = app.gltfLoader().loadAsync(app.url('square.gltf'));
    while (app.streaming?.streamer.textures.length === 0) await new Promise((resolve) => setTimeout(resolve));
    app.restartStreaming();
    const { scene } = await loading;
    app.scene.add(scene.translateZ(1));
    return scene.children[0].material.map.image.width;
  });

  twins('two streamers on one renderer', { levels: { 'other.png': 1 } }, async (app) => {
    const first = app.streaming;
    app.square(await app.load(), { side: 4, x: -2 });
    app.streaming &&= new ThreeStreamer(app.renderer);
    app.square(await app.load('other.png'), { side: 4, x: 2 });
    app.update = (seconds) => [first, app.streaming].map((each) => each?.update(app.scene, app.camera, seconds));
    const { settle } = app;
    app.settle = async () => {
      while (first?.streamer.isSettled === false) await app.frame();
      await settle();
    };
    return () => first?.dispose();
  });
});
