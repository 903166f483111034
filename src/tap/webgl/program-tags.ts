// Loaded with each adapter, so that what is linked while the rest of the tap loads need not be found out afterwards.
import { override } from '../../model/override.ts';
import { memoized } from '../../model/weak.ts';
import type { Sources } from './glsl/rewrite.ts';

/** Of each program, as it was last linked. */
export const sourcesOf = new WeakMap<WebGLProgram, Sources | undefined>();
export const namesOf = new WeakMap<WebGLUniformLocation, [program: WebGLProgram, name: string]>();

export const tagPrograms = memoized((gl: WebGL2RenderingContext): true => {
  override(gl, 'linkProgram', (link) => (program) => {
    link(program);
    sourcesOf.set(program, attachedSources(gl, program));
  });
  override(gl, 'getUniformLocation', (locate) => (program, name) => {
    const location = locate(program, name);
    if (location) namesOf.set(location, [program, name]);
    return location;
  });
  return true;
});

/** Undefined once its shaders have been detached. Deleting them does not do that. */
export function attachedSources(gl: WebGL2RenderingContext, program: WebGLProgram): Sources | undefined {
  const shaders = gl.getAttachedShaders(program) ?? [];
  const [vertex, fragment] = [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].map((type) => {
    const shader = shaders.find((each) => gl.getShaderParameter(each, gl.SHADER_TYPE) === type);
    return shader && gl.getShaderSource(shader);
  });
  return vertex && fragment ? { vertex, fragment } : undefined;
}
