// Runs a user's `texel` function over one level. The user's code comes before this.
// #include fullscreen.wgsl

const PROCEDURAL_PARAMETER_VECTORS = 4u;

struct ProceduralLevel {
  size: vec2f,
  // The texel of the level that the target's corner is.
  origin: vec2f,
  parameters: array<vec4f, PROCEDURAL_PARAMETER_VECTORS>,
  // The rest are written as a sampler would read them from a format that lacks them.
  channels: u32,
  // For the border of a tile, beyond the level's edges: 0 clamps an axis, 1 mirrors it, and 2 repeats it.
  wraps: vec2u,
}

@group(0) @binding(0) var<uniform> proceduralLevel: ProceduralLevel;

@fragment
fn generate(@builtin(position) position: vec4f) -> @location(0) vec4f {
  let size = proceduralLevel.size;
  let at = position.xy + proceduralLevel.origin;
  let inside = clamp(at, vec2f(0.5), size - 0.5);
  let folded = select(select(inside, 2.0 * inside - at + sign(at - inside), proceduralLevel.wraps == vec2u(1)), at - size * sign(at - inside), proceduralLevel.wraps == vec2u(2));
  let drawn = texel(select(at, folded, at != inside) / size, 1.0 / size, proceduralLevel.parameters);
  return select(vec4f(0, 0, 0, 1), drawn, vec4u(0, 1, 2, 3) < vec4u(proceduralLevel.channels));
}
