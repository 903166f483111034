// The camera, the lights and the instances of one frame.

const LEGEND_SIZE = 8u;

struct Frame {
  viewProjection: mat4x4f,
  // From clip space to a world direction, for the sky.
  rayFromClip: mat4x4f,
  sunProjection: mat4x4f,
  eye: vec3f,
  // World units per texel of the shadow map.
  shadowTexel: f32,
  sunDirection: vec3f,
  sunColor: vec3f,
  skyColor: vec3f,
  groundColor: vec3f,
  // The colours of the debug view.
  legend: array<vec4f, LEGEND_SIZE>,
}

struct Instance {
  transform: mat4x4f,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<storage, read> instances: array<Instance>;

// The light that arrives from a direction, blurred by the roughness of what reflects it.
fn environment(direction: vec3f, roughness: f32) -> vec3f {
  let blur = 0.08 + roughness;
  let horizon = 1.0 + 0.7 * (1.0 - roughness) * exp2(-8.0 * abs(direction.y - 0.1));
  return horizon * mix(frame.groundColor, frame.skyColor, smoothstep(-blur, blur, direction.y));
}

// Leaves colours below the knee as they are, and rolls brighter ones off towards white.
fn toneMap(color: vec3f) -> vec3f {
  let knee = 0.6;
  let peak = max(max(color.r, color.g), max(color.b, knee));
  let rolled = knee + (1.0 - knee) * (peak - knee) / (peak + 1.0 - 2.0 * knee);
  return mix(color * (rolled / peak), vec3f(rolled), (peak - rolled) / (peak - rolled + 4.0));
}
