import { type ContextState, GL } from '../../../backends/webgl/context-state.ts';

export interface Attribute {
  readonly isEnabled: boolean;
  readonly buffer: WebGLBuffer | null;
  readonly isInteger: boolean;
  readonly size: number;
  readonly type: number;
  readonly isNormalized: boolean;
  readonly stride: number;
  readonly offset: number;
  readonly divisor: number;
}

/** What a vertex array holds. A change makes a new one. */
export interface Layout {
  readonly attributes: readonly (Attribute | undefined)[];
  readonly indices: WebGLBuffer | null;
}

const UNSET: Attribute = {
  isEnabled: false,
  buffer: null,
  isInteger: false,
  size: 4,
  type: GL.FLOAT,
  isNormalized: false,
  stride: 0,
  offset: 0,
  divisor: 0,
};
const EMPTY: Layout = { attributes: [], indices: null };

/** Follows the app's vertex arrays, since some engines set one up anew for each draw. */
export class VertexArrays {
  readonly attributeCount: number;
  private readonly layouts = new WeakMap<object, Layout>();

  constructor(private readonly state: ContextState) {
    this.attributeCount = state.raw.getParameter(GL.MAX_VERTEX_ATTRIBS);
    state.hook('createVertexArray', (next) => () => {
      const array = next();
      if (array) this.layouts.set(array, EMPTY);
      return array;
    });
    state.hook('bindVertexArray', (next) => (array) => {
      next(array);
      state.vertexArray = array;
    });
    state.hook('bindBuffer', (next) => (target, indices) => {
      next(target, indices);
      if (target === GL.ELEMENT_ARRAY_BUFFER && this.current().indices !== indices)
        this.layouts.set(this.key, { ...this.current(), indices });
    });
    const point = (index: number, parts: Partial<Attribute>): void =>
      this.change(index, { ...parts, buffer: state.buffers.get(GL.ARRAY_BUFFER) ?? null });
    state.after('vertexAttribPointer', (index, size, type, isNormalized, stride, offset) =>
      point(index, { isInteger: false, size, type, isNormalized, stride, offset }),
    );
    state.after('vertexAttribIPointer', (index, size, type, stride, offset) =>
      point(index, { isInteger: true, size, type, stride, offset }),
    );
    state.after('enableVertexAttribArray', (index) => this.change(index, { isEnabled: true }));
    state.after('disableVertexAttribArray', (index) => this.change(index, { isEnabled: false }));
    state.after('vertexAttribDivisor', (index, divisor) => this.change(index, { divisor }));
  }

  /** Of the array that is bound. One from before the tap is read once. */
  current(): Layout {
    const layout = this.layouts.get(this.key) ?? this.read();
    this.layouts.set(this.key, layout);
    return layout;
  }

  /** Whether that array still holds this. */
  holds(array: WebGLVertexArrayObject | null, layout: Layout): boolean {
    return this.layouts.get(array ?? this) === layout && this.state.ifAlive(array) === array;
  }

  private get key(): object {
    return this.state.vertexArray ?? this;
  }

  private change(index: number, parts: Partial<Attribute>): void {
    const { attributes: old, indices } = this.current();
    const attributes = old.slice();
    attributes[index] = { ...(old[index] ?? UNSET), ...parts };
    this.layouts.set(this.key, { attributes, indices });
  }

  private read(): Layout {
    const { raw } = this.state;
    const attributes = Array.from({ length: this.attributeCount }, (_, index): Attribute | undefined => {
      const read = (name: string) => raw.getVertexAttrib(index, Reflect.get(GL, `VERTEX_ATTRIB_ARRAY_${name}`));
      const buffer = read('BUFFER_BINDING');
      if (!buffer) return undefined;
      const [isEnabled, isInteger, size, type, isNormalized, stride, divisor] =
        'ENABLED INTEGER SIZE TYPE NORMALIZED STRIDE DIVISOR'.split(' ').map(read);
      return {
        isEnabled,
        buffer,
        isInteger,
        size,
        type,
        isNormalized,
        stride,
        divisor,
        offset: raw.getVertexAttribOffset(index, GL.VERTEX_ATTRIB_ARRAY_POINTER),
      };
    });
    return { attributes, indices: raw.getParameter(GL.ELEMENT_ARRAY_BUFFER_BINDING) };
  }
}
