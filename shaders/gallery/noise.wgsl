// Noise that repeats across the texture, and shapes that fade to their mean as they get smaller than a texel.

const TAU = 6.2831853;

fn hash(cell: vec2f, seed: f32) -> f32 {
  let key = bitcast<vec2u>(vec2i(cell));
  var bits = key.x * 0x9e3779b1u + key.y * 0x85ebca77u + u32(seed) * 0xc2b2ae3du;
  bits = (bits ^ (bits >> 15u)) * 0x2c1b3c6du;
  bits = (bits ^ (bits >> 13u)) * 0x297a2d39u;
  return f32(i32(bits >> 8u)) / 16777216.0;
}

fn wrapped(cell: vec2f, cells: vec2f) -> vec2f {
  return cell - cells * floor((cell + 0.5) / cells);
}

// From -0.5 to 0.5, with a whole number of cells across the texture.
fn noise(uv: vec2f, cells: vec2f, seed: f32) -> f32 {
  let cell = floor(uv * cells);
  let t = smoothstep(vec2f(), vec2f(1.0), uv * cells - cell);
  let low = wrapped(cell, cells);
  let high = wrapped(cell + 1.0, cells);
  let top = mix(hash(low, seed), hash(vec2f(high.x, low.y), seed), t.x);
  return mix(top, mix(hash(vec2f(low.x, high.y), seed), hash(high, seed), t.x), t.y) - 0.5;
}

// How much of a pattern with this many repeats a texel of this size still resolves.
fn resolved(repeats: f32, blur: f32) -> f32 {
  return saturate(2.0 - 3.0 * repeats * blur);
}

fn grain(uv: vec2f, cells: vec2f, blur: f32, seed: f32) -> f32 {
  return noise(uv, cells, seed) * resolved(max(cells.x, cells.y), blur);
}

// Four octaves, each three times finer than the last.
fn clouds(uv: vec2f, cells: vec2f, blur: f32, seed: f32) -> f32 {
  return grain(uv, cells, blur, seed) + 0.45 * grain(uv + 0.37, 3.0 * cells, blur, seed + 1.0) +
    0.2 * grain(uv + 0.71, 9.0 * cells, blur, seed + 2.0) + 0.09 * grain(uv + 0.13, 27.0 * cells, blur, seed + 3.0);
}

// The share of a texel that lies where a signed distance is negative.
fn inside(distance: f32, blur: f32) -> f32 {
  return saturate(0.5 - distance / blur);
}

// The share of a texel that a line through distance 0 covers.
fn line(distance: f32, halfWidth: f32, blur: f32) -> f32 {
  return inside(distance - halfWidth, blur) - inside(distance + halfWidth, blur);
}

fn largest(v: vec2f) -> f32 {
  return max(v.x, v.y);
}
