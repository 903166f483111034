// What shows where nothing was drawn.
// #include frame.wgsl

struct Ray {
  @builtin(position) clip: vec4f,
  @location(0) direction: vec3f,
}

@vertex
fn atInfinity(@builtin(vertex_index) index: u32) -> Ray {
  let clip = vec2f(f32(index & 1u) * 4.0 - 1.0, f32(index & 2u) * 2.0 - 1.0);
  return Ray(vec4f(clip, 0.0, 1.0), (frame.rayFromClip * vec4f(clip, 1.0, 1.0)).xyz);
}

@fragment
fn sky(ray: Ray) -> @location(0) vec4f {
  let direction = normalize(ray.direction);
  let haze = vec3f(0.5, 0.55, 0.62);
  let above = mix(haze, vec3f(0.16, 0.33, 0.7), smoothstep(0.0, 0.7, direction.y));
  let below = mix(haze, vec3f(0.07, 0.075, 0.09), 1.0 - exp2(7.0 * min(direction.y, 0.0)));
  let glow = pow(saturate(dot(direction, frame.sunDirection)), 64.0);
  return vec4f(toneMap(select(below, above, direction.y > 0.0) + 0.4 * glow * frame.sunColor), 1.0);
}
