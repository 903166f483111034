// A disc of the colour p[0] that fades out towards its rim.

fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f {
  let falloff = 1.0 - smoothstep(0.0, 0.5, length(uv - 0.5));
  return vec4f(p[0].rgb, p[0].a * falloff);
}
