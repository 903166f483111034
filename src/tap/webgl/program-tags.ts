// Loaded with each adapter, so that no program which is linked while the rest of the tap loads goes unseen.
import { override } from '../../model/override.ts';
import { memoized } from '../../model/weak.ts';
import type { Sources } from './glsl/rewrite.ts';

/** Of each program, as it was last linked. */
export const sourcesOf = new WeakMap<WebGLProgram, Sources>();
export const namesOf = new WeakMap<WebGLUniformLocation, [program: WebGLProgram, name: string]>();

export const tagPrograms = memoized((gl: WebGL2RenderingContext): true => {
  override(gl, 'linkProgram', (link) => (program) => {
    link(program);
    // Engines delete their shaders once they are linked.
    const texts = (gl.getAttachedShaders(program) ?? []).map((shader) => gl.getShaderSource(shader) ?? '');
    const [vertex = '', fragment = ''] = texts[0] && isFragment(gl, program) ? texts.reverse() : texts;
    sourcesOf.set(program, { vertex, fragment });
  });
  override(gl, 'getUniformLocation', (locate) => (program, name) => {
    const location = locate(program, name);
    if (location) namesOf.set(location, [program, name]);
    return location;
  });
  return true;
});

/** Whether its first shader is. */
function isFragment(gl: WebGL2RenderingContext, program: WebGLProgram): boolean {
  const [first] = gl.getAttachedShaders(program) as WebGLShader[];
  return gl.getShaderParameter(first, gl.SHADER_TYPE) === gl.FRAGMENT_SHADER;
}
