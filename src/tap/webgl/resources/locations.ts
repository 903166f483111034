import type { Gl } from '../../../backends/webgl/context-state.ts';
import type { Numbers, Program, Uniform } from './program.ts';

/** The call that sets all of a uniform in the program that is in use. */
export function setterOf(raw: Gl, { setter }: Uniform, location: WebGLUniformLocation | null) {
  const method = Reflect.get(raw, `uniform${setter}`) as (...parts: unknown[]) => void;
  return setter.startsWith('Matrix')
    ? (values: Numbers) => method(location, false, values)
    : (values: Numbers) => method(location, values);
}

/**
 * The name of a location that the app found before there was a tap, in the program that is in use. Nothing tells that,
 * so each element is given the bits of its own number in turn, which even a boolean can hold, and the location is read.
 */
export function nameOfOld(raw: Gl, { original, uniforms, values }: Program, location: WebGLUniformLocation): string {
  const setters = uniforms.map((uniform) => setterOf(raw, uniform, raw.getUniformLocation(original, uniform.name)));
  const names: string[] = [];
  const firsts = uniforms.map(({ name, length }, index) => {
    const count = values[index].length / length;
    return names.push(...Array.from({ length: count }, (_, element) => `${name}[${element}]`)) - count;
  });
  let found = 0;
  for (let bit = 1; bit < names.length; bit *= 2) {
    for (const [index, { length }] of uniforms.entries())
      setters[index](values[index].map((_, at) => Math.sign((firsts[index] + Math.floor(at / length)) & bit)));
    const value = raw.getUniform(original, location);
    found += bit * Number(value?.[0] ?? value);
  }
  for (const [index, set] of setters.entries()) set(values[index]);
  return names[found] ?? '';
}
