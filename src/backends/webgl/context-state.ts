// Reading a context's state can stall, so it is read once and then followed. All of the library's own calls go to `raw`.
export type Gl = WebGL2RenderingContext;
type Method = (...parts: never[]) => unknown;
type MethodName = { [Name in keyof Gl]: Gl[Name] extends Method ? Name : never }[keyof Gl];

/** For its constants. */
export const GL = WebGL2RenderingContext;
const TEXTURE_TARGETS: readonly number[] = [GL.TEXTURE_2D, GL.TEXTURE_CUBE_MAP, GL.TEXTURE_2D_ARRAY, GL.TEXTURE_3D];
const TEXTURE_BINDINGS = [
  GL.TEXTURE_BINDING_2D,
  GL.TEXTURE_BINDING_CUBE_MAP,
  GL.TEXTURE_BINDING_2D_ARRAY,
  GL.TEXTURE_BINDING_3D,
];
const BUFFER_BINDINGS = new Map<number, number>([
  [GL.ARRAY_BUFFER, GL.ARRAY_BUFFER_BINDING],
  [GL.COPY_READ_BUFFER, GL.COPY_READ_BUFFER_BINDING],
  [GL.COPY_WRITE_BUFFER, GL.COPY_WRITE_BUFFER_BINDING],
  [GL.PIXEL_PACK_BUFFER, GL.PIXEL_PACK_BUFFER_BINDING],
  [GL.PIXEL_UNPACK_BUFFER, GL.PIXEL_UNPACK_BUFFER_BINDING],
  [GL.UNIFORM_BUFFER, GL.UNIFORM_BUFFER_BINDING],
]);
/** With the values that the library's transfers need. */
const PIXEL_STORE = new Map<number, number>([
  [GL.UNPACK_ALIGNMENT, 1],
  ...[
    GL.UNPACK_FLIP_Y_WEBGL,
    GL.UNPACK_PREMULTIPLY_ALPHA_WEBGL,
    GL.UNPACK_ROW_LENGTH,
    GL.UNPACK_IMAGE_HEIGHT,
    GL.UNPACK_SKIP_PIXELS,
    GL.UNPACK_SKIP_ROWS,
    GL.UNPACK_SKIP_IMAGES,
    GL.PACK_ROW_LENGTH,
    GL.PACK_SKIP_PIXELS,
    GL.PACK_SKIP_ROWS,
  ].map((name): [number, number] => [name, 0]),
]);
/** The methods that set how a draw is rasterised, and what reads their arguments back. */
const SETTERS = {
  viewport: [GL.VIEWPORT],
  scissor: [GL.SCISSOR_BOX],
  depthFunc: [GL.DEPTH_FUNC],
  depthMask: [GL.DEPTH_WRITEMASK],
  depthRange: [GL.DEPTH_RANGE],
  colorMask: [GL.COLOR_WRITEMASK],
  cullFace: [GL.CULL_FACE_MODE],
  frontFace: [GL.FRONT_FACE],
  polygonOffset: [GL.POLYGON_OFFSET_FACTOR, GL.POLYGON_OFFSET_UNITS],
};
const SWITCHES = [
  GL.BLEND,
  GL.CULL_FACE,
  GL.DEPTH_TEST,
  GL.POLYGON_OFFSET_FILL,
  GL.RASTERIZER_DISCARD,
  GL.SAMPLE_ALPHA_TO_COVERAGE,
  GL.SCISSOR_TEST,
  GL.STENCIL_TEST,
];

type Setter = keyof typeof SETTERS;
/** Each setter's arguments, and whether each switch is on. A change makes a new one. */
export type Raster = Readonly<Record<Setter, readonly number[]> & Record<number, boolean>>;

export interface BufferRange {
  readonly buffer: WebGLBuffer | null;
  readonly offset: number;
  /** 0 for all of it. */
  readonly size: number;
}

/** What the app believes of one context, so that the library can work in it and leave it as it was. */
export class ContextState {
  readonly raw: Gl;
  unit: number;
  /** By `placeOf`: what the app has bound, and what is really there. They differ where it has bound a stand-in. */
  readonly textures: (WebGLTexture | null)[] = [];
  readonly realTextures: (WebGLTexture | null)[];
  /** The same, by unit. */
  readonly samplers: (WebGLSampler | null)[] = [];
  readonly realSamplers: (WebGLSampler | null)[];
  readonly buffers = new Map<number, WebGLBuffer | null>();
  readonly uniformBuffers: BufferRange[] = [];
  program: WebGLProgram | null;
  vertexArray: WebGLVertexArrayObject | null;
  drawFramebuffer: WebGLFramebuffer | null;
  readFramebuffer: WebGLFramebuffer | null;
  renderbuffer: WebGLRenderbuffer | null;
  raster: Raster;
  readonly deleted = new WeakSet<object>();
  private readonly pixelStore = new Map<number, number>();
  private readonly originals = new Map<object, Map<string, PropertyDescriptor | undefined>>();
  /** What the work that is under way has changed, beyond the simple bindings. */
  private borrowed: { places: Set<number>; blocks: Set<number>; raster: Raster } | undefined;

  constructor(readonly gl: Gl) {
    const raw: Record<string, unknown> = {};
    for (const name in gl)
      if (typeof gl[name as MethodName] === 'function') raw[name] = (gl[name as MethodName] as Method).bind(gl);
    this.raw = raw as unknown as Gl;
    const read = this.raw.getParameter;
    this.unit = read(GL.ACTIVE_TEXTURE) - GL.TEXTURE0;
    for (let unit = 0, count = read(GL.MAX_COMBINED_TEXTURE_IMAGE_UNITS); unit < count; unit++) {
      gl.activeTexture(GL.TEXTURE0 + unit);
      this.textures.push(...TEXTURE_BINDINGS.map((name) => read(name)));
      this.samplers.push(read(GL.SAMPLER_BINDING));
    }
    gl.activeTexture(GL.TEXTURE0 + this.unit);
    this.realTextures = [...this.textures];
    this.realSamplers = [...this.samplers];
    for (const [target, name] of BUFFER_BINDINGS) this.buffers.set(target, read(name));
    for (let index = 0, count = read(GL.MAX_UNIFORM_BUFFER_BINDINGS); index < count; index++) {
      const buffer = gl.getIndexedParameter(GL.UNIFORM_BUFFER_BINDING, index);
      const [offset, size] = [GL.UNIFORM_BUFFER_START, GL.UNIFORM_BUFFER_SIZE].map((name) =>
        buffer ? gl.getIndexedParameter(name, index) : 0,
      );
      this.uniformBuffers.push({ buffer, offset, size });
    }
    for (const name of PIXEL_STORE.keys()) this.pixelStore.set(name, Number(read(name)));
    this.program = read(GL.CURRENT_PROGRAM);
    this.vertexArray = read(GL.VERTEX_ARRAY_BINDING);
    this.drawFramebuffer = read(GL.DRAW_FRAMEBUFFER_BINDING);
    this.readFramebuffer = read(GL.READ_FRAMEBUFFER_BINDING);
    this.renderbuffer = read(GL.RENDERBUFFER_BINDING);
    const argumentsOf = (names: number[]): unknown[] =>
      names.map((name) => read(name)).flatMap((value) => (value?.length ? [...value] : value));
    this.raster = Object.fromEntries([
      ...Object.entries(SETTERS).map(([setter, names]) => [setter, argumentsOf(names)]),
      ...SWITCHES.map((name) => [name, gl.isEnabled(name)]),
    ]);
    this.followBindings();
    this.followRaster();
    this.followDeletions();
  }

  /** Replaces one of the context's methods, until `uninstall`. */
  hook<Name extends MethodName>(name: Name, replace: (next: Gl[Name]) => Gl[Name]): void {
    this.hookOn(this.gl, name, replace);
  }

  /** The same for an extension's. */
  hookOn<Target extends object, Name extends keyof Target & string>(
    target: Target,
    name: Name,
    replace: (next: Target[Name]) => Target[Name],
  ): void {
    const originals = this.originals.get(target) ?? new Map();
    this.originals.set(target, originals);
    if (!originals.has(name)) originals.set(name, Object.getOwnPropertyDescriptor(target, name));
    // A plain store of so many would make the context a dictionary, and slow every call of the engine's.
    const value = replace((target[name] as Method).bind(target) as Target[Name]);
    Object.defineProperty(target, name, { value, writable: true, configurable: true, enumerable: true });
  }

  /** Runs `see` after each call of a method that is called rarely. */
  after<Name extends MethodName>(name: Name, see: (...parts: Parameters<Extract<Gl[Name], Method>>) => void): void {
    const around =
      (next: Method) =>
      (...parts: never[]) => {
        const result = next(...parts);
        (see as Method)(...parts);
        return result;
      };
    this.hook(name, around as never);
  }

  uninstall(): void {
    for (const [target, originals] of this.originals)
      for (const [name, own] of originals)
        own ? Object.defineProperty(target, name, own) : Reflect.deleteProperty(target, name);
  }

  /** Runs the library's own calls, and then puts back all that they may have changed. */
  borrow<Result>(work: (raw: Gl) => Result): Result {
    const { raw } = this;
    if (this.borrowed) return work(raw);
    const borrowed = { places: new Set<number>(), blocks: new Set<number>(), raster: this.raster };
    this.borrowed = borrowed;
    for (const [name, value] of PIXEL_STORE) if (this.pixelStore.get(name) !== value) raw.pixelStorei(name, value);
    if (this.buffers.get(GL.PIXEL_UNPACK_BUFFER)) raw.bindBuffer(GL.PIXEL_UNPACK_BUFFER, null);
    try {
      return work(raw);
    } finally {
      for (const place of borrowed.places) this.bindAt(place, this.realTextures[place], this.realSamplers[place >> 2]);
      for (const index of borrowed.blocks) this.bindBlock(index, this.uniformBuffers[index]);
      this.setRaster(this.raster);
      this.borrowed = undefined;
      this.restoreBindings();
    }
  }

  /** While borrowing. It leaves the unit active. */
  bindAt(place: number, texture: WebGLTexture | null, sampler?: WebGLSampler | null): void {
    const { raw } = this;
    this.borrowed?.places.add(place);
    raw.activeTexture(GL.TEXTURE0 + (place >> 2));
    raw.bindTexture(TEXTURE_TARGETS[place & 3], this.ifAlive(texture));
    if (sampler !== undefined) raw.bindSampler(place >> 2, this.ifAlive(sampler));
  }

  /** While borrowing. */
  bindBlock(index: number, { buffer, offset, size }: BufferRange): void {
    this.borrowed?.blocks.add(index);
    if (size > 0 && this.ifAlive(buffer)) this.raw.bindBufferRange(GL.UNIFORM_BUFFER, index, buffer, offset, size);
    else this.raw.bindBufferBase(GL.UNIFORM_BUFFER, index, this.ifAlive(buffer));
  }

  /** While borrowing. */
  setRaster(raster: Raster): void {
    const { raw, borrowed } = this;
    if (!borrowed || borrowed.raster === raster) return;
    const old = borrowed.raster;
    for (const name in SETTERS)
      if (raster[name as Setter] !== old[name as Setter])
        Reflect.apply(raw[name as Setter], raw, raster[name as Setter]);
    for (const name of SWITCHES) if (raster[name] !== old[name]) raw[raster[name] ? 'enable' : 'disable'](name);
    borrowed.raster = raster;
  }

  /** One of the library's own. */
  deleteTexture(texture: WebGLTexture): void {
    this.raw.deleteTexture(texture);
    this.deleted.add(texture);
  }

  /** Binding what has been deleted is an error. */
  ifAlive<Thing extends object>(thing: Thing | null): Thing | null {
    return thing && this.deleted.has(thing) ? null : thing;
  }

  private restoreBindings(): void {
    const { raw } = this;
    for (const [name, value] of PIXEL_STORE)
      if (this.pixelStore.get(name) !== value) raw.pixelStorei(name, this.pixelStore.get(name) as number);
    raw.activeTexture(GL.TEXTURE0 + this.unit);
    raw.useProgram(this.ifAlive(this.program));
    raw.bindVertexArray(this.vertexArray);
    for (const [target, buffer] of this.buffers) raw.bindBuffer(target, this.ifAlive(buffer));
    raw.bindFramebuffer(GL.DRAW_FRAMEBUFFER, this.drawFramebuffer);
    raw.bindFramebuffer(GL.READ_FRAMEBUFFER, this.readFramebuffer);
    raw.bindRenderbuffer(GL.RENDERBUFFER, this.ifAlive(this.renderbuffer));
  }

  /** The tap follows the textures, the program and the vertex array, since it has more to do there. */
  private followBindings(): void {
    const { buffers, uniformBuffers } = this;
    this.hook('activeTexture', (next) => (unit) => {
      next(unit);
      this.unit = unit - GL.TEXTURE0;
    });
    this.hook('bindBuffer', (next) => (target, buffer) => {
      next(target, buffer);
      if (buffers.has(target)) buffers.set(target, buffer);
    });
    const bound = (target: number, index: number, buffer: WebGLBuffer | null, offset: number, size: number): void => {
      if (target !== GL.UNIFORM_BUFFER) return;
      buffers.set(target, buffer);
      uniformBuffers[index] = { buffer, offset, size };
    };
    this.hook('bindBufferBase', (next) => (target, index, buffer) => {
      next(target, index, buffer);
      bound(target, index, buffer, 0, 0);
    });
    this.hook('bindBufferRange', (next) => (target, index, buffer, offset, size) => {
      next(target, index, buffer, offset, size);
      bound(target, index, buffer, offset, size);
    });
    this.after('bindFramebuffer', (target, framebuffer) => {
      if (target !== GL.READ_FRAMEBUFFER) this.drawFramebuffer = framebuffer;
      if (target !== GL.DRAW_FRAMEBUFFER) this.readFramebuffer = framebuffer;
    });
    this.after('bindRenderbuffer', (_target, renderbuffer) => {
      this.renderbuffer = renderbuffer;
    });
    this.after('pixelStorei', (name, value) => this.pixelStore.set(name, Number(value)));
  }

  private followRaster(): void {
    for (const name of Object.keys(SETTERS) as Setter[]) {
      this.after(name, (...parts: unknown[]) => {
        if (parts.some((part, at) => part !== this.raster[name][at])) this.raster = { ...this.raster, [name]: parts };
      });
    }
    for (const method of ['enable', 'disable'] as const) {
      this.after(method, (name) => {
        if (this.raster[name] === (method === 'disable')) this.raster = { ...this.raster, [name]: method === 'enable' };
      });
    }
  }

  private followDeletions(): void {
    for (const kind of [
      'Texture',
      'Sampler',
      'Buffer',
      'Program',
      'VertexArray',
      'Framebuffer',
      'Renderbuffer',
    ] as const) {
      this.after(`delete${kind}`, (thing: object | null) => {
        if (thing) this.deleted.add(thing);
        for (const field of ['vertexArray', 'drawFramebuffer', 'readFramebuffer'] as const)
          if (this[field] === thing) this[field] = null;
      });
    }
  }
}

/** Where a unit's binding of a target is kept. A cube's face counts as the cube. */
export function placeOf(unit: number, target: number): number {
  return (
    4 * unit + (target === GL.TEXTURE_2D ? 0 : target === GL.TEXTURE_2D_ARRAY ? 2 : target === GL.TEXTURE_3D ? 3 : 1)
  );
}
