import { type ContextState, GL } from '../../../backends/webgl/context-state.ts';
import type { NotedDraw } from '../draws/recording.ts';
import type { HeldLayout } from '../resources/held-buffers.ts';
import { standInOf } from '../resources/stand-ins.ts';
import type { VertexArrays } from '../resources/vertex-arrays.ts';
import type { Twin } from './twins.ts';

/** Makes noted draws again, while borrowing. It leaves out each binding that is as the draw before had it. */
export class Redraw {
  private readonly textures = new Map<number, WebGLTexture | null>();
  private readonly samplers = new Map<number, WebGLSampler | null>();
  private readonly blocks = new Map<number, NotedDraw['blocks'][number]>();
  private bound: NotedDraw['bound'] | undefined;
  private vertices: HeldLayout | undefined;
  /** For a draw whose own vertex array has changed since. */
  private spare: WebGLVertexArrayObject | undefined;

  constructor(
    private readonly state: ContextState,
    private readonly vertexArrays: VertexArrays,
  ) {}

  /** The twin must be in use. */
  draw(noted: NotedDraw, twin: Twin): void {
    twin.take(noted.values);
    if (noted.bound !== this.bound) for (const at of twin.samplers) this.bindTexture(noted, at);
    this.bound = noted.bound;
    for (const at of twin.blocks) {
      const [block, old] = [noted.blocks[at], this.blocks.get(at)];
      if (!block) return;
      if (block.held === old?.held && block.offset === old.offset && block.size === old.size) continue;
      this.state.bindBlock(at, { buffer: block.held.buffer, offset: block.offset, size: block.size });
      this.blocks.set(at, block);
    }
    if (noted.vertices !== this.vertices) this.bindVertices(noted);
    Reflect.apply(noted.call, undefined, noted.parts);
  }

  end(): void {
    if (this.spare) this.state.raw.deleteVertexArray(this.spare);
  }

  private bindTexture({ state: { program }, bound }: NotedDraw, at: number): void {
    const { place, texture: given, sampler: own } = bound[at];
    const unit = place >> 2;
    const standIn = standInOf(given);
    const texture = standIn?.realFor(program.samplers[at].target) ?? given;
    const sampler = own ?? standIn?.sampler() ?? null;
    if (this.textures.get(place) === texture && this.samplers.get(unit) === sampler) return;
    this.state.bindAt(place, texture, this.samplers.get(unit) === sampler ? undefined : sampler);
    this.textures.set(place, texture);
    this.samplers.set(unit, sampler);
  }

  private bindVertices({ vertexArray, vertices }: NotedDraw): void {
    const { raw } = this.state;
    const { layout, attributes, indices } = vertices;
    this.vertices = vertices;
    if (this.vertexArrays.holds(vertexArray, layout) && !indices?.isCopy && !attributes.some((held) => held?.isCopy)) {
      raw.bindVertexArray(vertexArray);
      return;
    }
    this.spare ??= raw.createVertexArray();
    raw.bindVertexArray(this.spare);
    raw.bindBuffer(GL.ELEMENT_ARRAY_BUFFER, indices?.buffer ?? null);
    for (let index = 0; index < this.vertexArrays.attributeCount; index++) {
      const [held, attribute] = [attributes[index], layout.attributes[index]];
      if (!held || !attribute || !this.state.ifAlive(held.buffer)) {
        raw.disableVertexAttribArray(index);
        continue;
      }
      const { isInteger, size, type, isNormalized, stride, offset, divisor } = attribute;
      raw.enableVertexAttribArray(index);
      raw.bindBuffer(GL.ARRAY_BUFFER, held.buffer);
      if (isInteger) raw.vertexAttribIPointer(index, size, type, stride, offset);
      else raw.vertexAttribPointer(index, size, type, isNormalized, stride, offset);
      raw.vertexAttribDivisor(index, divisor);
    }
  }
}
