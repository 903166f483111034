// Turns a `picture` function into oil on canvas. The colours run from dark, through `middle` and `bright`, to pale.
// #include noise.wgsl

struct Palette {
  dark: vec3f,
  middle: vec3f,
  bright: vec3f,
  pale: vec3f,
  seed: f32,
}

fn random(palette: Palette, index: f32) -> f32 {
  return hash(vec2f(index, 77.0), palette.seed);
}

fn ramp(palette: Palette, t: f32) -> vec3f {
  let low = mix(palette.dark, palette.middle, saturate(3.0 * t));
  return mix(mix(low, palette.bright, saturate(3.0 * t - 1.0)), palette.pale, saturate(3.0 * t - 2.0));
}

fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f {
  let palette = Palette(p[0].rgb, p[1].rgb, p[2].rgb, p[3].rgb, p[0].w);
  let blur = largest(texelSize);
  let swayed = uv + 0.03 * noise(uv, vec2f(11.0), palette.seed);
  let strokes = vec2f(grain(swayed, vec2f(36.0, 150.0), blur, palette.seed), grain(swayed, vec2f(70.0, 520.0), blur, palette.seed + 1.0));
  let threads = sin(TAU * 400.0 * uv) * resolved(600.0, blur);
  let color = picture(uv + 0.004 * strokes, blur + 0.0008, palette);
  return vec4f(color * (1.0 + 0.17 * strokes.x + 0.14 * strokes.y + 0.06 * threads.x * threads.y), 1.0);
}
