// A summer sky, seen from below: the centre of the texture is straight up.
// #include noise.wgsl

fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f {
  let blur = largest(texelSize);
  let haze = saturate(2.0 * length(uv - 0.5));
  let cover = clouds(uv + 0.03 * noise(uv, vec2f(13.0), 3.0), vec2f(7.0), blur, 11.0);
  let blue = mix(vec3f(0.16, 0.36, 0.82), vec3f(0.6, 0.72, 0.88), haze * haze);
  return vec4f(mix(blue, vec3f(0.97, 0.96, 0.95) - 0.3 * smoothstep(0.25, 0.7, cover), smoothstep(0.02, 0.3, cover)), 1.0);
}
