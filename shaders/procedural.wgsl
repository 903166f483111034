// Runs a user's `texel` function over one level. The user's code comes before this.
// #include fullscreen.wgsl

const PROCEDURAL_PARAMETER_VECTORS = 4u;

struct ProceduralLevel {
  size: vec2f,
  // The texel of the level that the target's corner is.
  origin: vec2f,
  parameters: array<vec4f, PROCEDURAL_PARAMETER_VECTORS>,
}

@group(0) @binding(0) var<uniform> proceduralLevel: ProceduralLevel;

@fragment
fn generate(@builtin(position) position: vec4f) -> @location(0) vec4f {
  return texel((position.xy + proceduralLevel.origin) / proceduralLevel.size, 1.0 / proceduralLevel.size, proceduralLevel.parameters);
}
