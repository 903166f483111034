/** Runs in the page after `installGpuSpy`, and has that count WebGL's textures too, from the calls that reach the context. */
export function installGlSpy() {
  const GL = globalThis.WebGL2RenderingContext;
  if (!GL) return;
  const FORMATS = {
    36492: 'bc7',
    36493: 'bc7',
    33777: 'bc1',
    35917: 'bc1',
    33779: 'bc3',
    37808: 'astc-4x4',
    37840: 'astc-4x4',
    37492: 'etc2-rgb8',
    37493: 'etc2-rgb8',
    [GL.RGBA16F]: 'rgba16float',
    [GL.RGBA32F]: 'rgba32float',
  };
  const contexts = new Map();
  const described = new WeakMap();
  const after = (name, see) => {
    const original = GL.prototype[name];
    GL.prototype[name] = function (...parts) {
      const result = original.apply(this, parts);
      if (!contexts.has(this)) contexts.set(this, { unit: GL.TEXTURE0, bound: {} });
      see(contexts.get(this), ...parts);
      return result;
    };
  };
  const isFace = (target) => target >= GL.TEXTURE_CUBE_MAP_POSITIVE_X && target <= GL.TEXTURE_CUBE_MAP_NEGATIVE_Z;
  const boundTo = ({ unit, bound }, target) => bound[`${unit}/${isFace(target) ? GL.TEXTURE_CUBE_MAP : target}`];
  const describe = (context, target, format, [width, height, layers = 1], mipLevelCount) => {
    const texture = boundTo(context, target);
    const depthOrArrayLayers = target === GL.TEXTURE_CUBE_MAP || isFace(target) ? 6 : layers;
    const label = !texture.mipstreamTarget ? '' : width * height > 1 ? 'mipstream/pool' : 'mipstream/';
    gpuSpy.forget(described.get(texture));
    described.set(texture, {
      label,
      width,
      height,
      depthOrArrayLayers,
      mipLevelCount,
      format: FORMATS[format] ?? 'rgba8',
      sampleCount: 1,
    });
    gpuSpy.note(described.get(texture));
  };
  after('activeTexture', (context, unit) => Object.assign(context, { unit }));
  after('bindTexture', ({ unit, bound }, target, texture) => Object.assign(bound, { [`${unit}/${target}`]: texture }));
  after('deleteTexture', (_, texture) => texture && gpuSpy.forget(described.get(texture)));
  for (const name of ['texStorage2D', 'texStorage3D'])
    after(name, (context, target, levels, format, ...size) => describe(context, target, format, size, levels));
  for (const name of ['texImage2D', 'compressedTexImage2D']) {
    after(name, (context, target, level, format, ...rest) => {
      const size = rest.length === 3 ? [rest[2].width, rest[2].height] : rest.slice(0, 2);
      if (level === 0) describe(context, target, format, size, 1);
      else Object.assign(described.get(boundTo(context, target)) ?? {}, { mipLevelCount: level + 1 });
    });
  }
  after('generateMipmap', (context, target) => {
    const own = described.get(boundTo(context, target));
    if (!own) return;
    gpuSpy.forget(own);
    gpuSpy.note(Object.assign(own, { mipLevelCount: 1 + Math.floor(Math.log2(Math.max(own.width, own.height))) }));
  });

  gpuSpy.programs = [];
  const shaders = new WeakMap();
  after('shaderSource', (_, shader, source) => shaders.set(shader, source));
  after('attachShader', (_, program, shader) => shaders.set(program, [...(shaders.get(program) ?? []), shader]));
  after('linkProgram', (_, program) => gpuSpy.programs.push(shaders.get(program).map((shader) => shaders.get(shader))));

  gpuSpy.contexts = () => [...contexts.keys()];
  gpuSpy.loseContext = async () => {
    const gl = gpuSpy.contexts().at(-1);
    const extension = gl.getExtension('WEBGL_lose_context');
    const next = (event) =>
      new Promise((done) => gl.canvas.addEventListener(event, () => setTimeout(done), { once: true }));
    extension.loseContext();
    await next('webglcontextlost');
    gpuSpy.loseTextures();
    extension.restoreContext();
    await next('webglcontextrestored');
  };
  const { whenIdle } = gpuSpy;
  gpuSpy.whenIdle = async () => {
    const gl = gpuSpy.devices.length === 0 && gpuSpy.contexts().at(-1);
    if (!gl) return whenIdle();
    const fence = gl.fenceSync(GL.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
    while (fence && gl.getSyncParameter(fence, GL.SYNC_STATUS) === GL.UNSIGNALED)
      await new Promise((done) => setTimeout(done));
    gl.deleteSync(fence);
  };
}
