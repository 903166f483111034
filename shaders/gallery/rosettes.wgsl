// Rosettes within rosettes, each a sixth of the size of the last, down to a few texels of 65,536.
// #include noise.wgsl

const SCALES = 6;

// Midnight, lapis, turquoise, ivory, gold and madder, round and round.
fn enamel(t: f32) -> vec3f {
  var colors = array(vec3f(0.006, 0.012, 0.06), vec3f(0.015, 0.09, 0.42), vec3f(0.03, 0.42, 0.46), vec3f(0.9, 0.82, 0.62), vec3f(0.85, 0.42, 0.04), vec3f(0.42, 0.025, 0.04));
  let at = 6.0 * fract(t);
  return mix(colors[u32(at) % 6u], colors[(u32(at) + 1u) % 6u], smoothstep(0.25, 0.75, fract(at)));
}

// Its colour, and how much of the texel it covers. `place` runs from -1 to 1 across its cell.
fn rosette(place: vec2f, blur: f32, hue: f32, petals: f32) -> vec4f {
  let radius = length(place);
  let angle = atan2(place.y, place.x) * petals / 2.0;
  var color = vec3f();
  var cover = 0.0;
  for (var ring = 0.0; ring < 4.0; ring += 1.0) {
    let edge = radius - (0.97 - 0.22 * ring) * (0.72 + 0.28 * abs(cos(angle + ring * TAU / 4.0)));
    let share = inside(edge, blur);
    let outlined = mix(enamel(hue + ring / 6.0), vec3f(0.004, 0.006, 0.02), line(edge + 0.015, 0.015, blur));
    color = mix(color, outlined, select(share, 1.0, ring == 0.0));
    cover = max(cover, share);
  }
  return vec4f(color, cover);
}

fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f {
  let blur = largest(texelSize);
  var color = vec3f(0.02, 0.05, 0.2);
  var cells = 1.0;
  for (var scale = 0; scale < SCALES; scale++) {
    let cell = floor(uv * cells);
    let seed = f32(scale);
    let hue = select(floor(6.0 * hash(cell, seed)), 1.0, scale == 0) / 6.0;
    let own = rosette(2.0 * (uv * cells - cell) - 1.0, 2.0 * blur * cells, hue, 6.0 + 2.0 * floor(4.0 * hash(cell, seed + 9.0)));
    // Each scale tints the one above it, and averages out to no change.
    let tint = mix(vec3f(1.0), mix(vec3f(0.8), 0.3 + 2.9 * own.rgb, own.a), resolved(1.5 * cells, blur));
    color = select(color * mix(vec3f(1.0), tint, 0.72), mix(color, own.rgb + 0.05, own.a), scale == 0);
    cells *= 6.0;
  }
  return vec4f(color / (1.0 + 0.35 * color), 1.0);
}
