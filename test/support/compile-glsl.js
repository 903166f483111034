/** Runs in the page. The first complaint about each program, or nothing. */
export function compileAll(programs) {
  const gl = document.createElement('canvas').getContext('webgl2');
  return programs.map(({ vertex, fragment }) => {
    const program = gl.createProgram();
    const logs = [
      [gl.VERTEX_SHADER, vertex],
      [gl.FRAGMENT_SHADER, fragment],
    ].map(([type, source]) => {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
      return gl.getShaderInfoLog(shader);
    });
    gl.linkProgram(program);
    return gl.getProgramParameter(program, gl.LINK_STATUS) ? '' : logs.join('') || gl.getProgramInfoLog(program);
  });
}
