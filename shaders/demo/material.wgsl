// One material, and the geometry that it is drawn on.

const SLOT_BASE_COLOR = 0u;
const SLOT_NORMAL = 1u;
const SLOT_METALLIC_ROUGHNESS = 2u;
const SLOT_OCCLUSION = 3u;
const SLOT_EMISSIVE = 4u;
const SLOT_LIGHTMAP = 5u;
const SHADED_SLOTS = 6u;
// The others only report.
const SLOT_COUNT = 24u;

// Each is one row of a slot's transform, spread over both UV sets so that a dot product also picks the set.
struct UvMapping {
  u: vec4f,
  v: vec4f,
  offset: vec2f,
}

struct Material {
  baseColor: vec4f,
  emissive: vec3f,
  metallic: f32,
  roughness: f32,
  normalScale: f32,
  occlusionStrength: f32,
  alphaCutoff: f32,
  streamedId: u32,
  // For the debug views that show what only the CPU knows.
  debugValue: f32,
}

@group(1) @binding(0) var<uniform> material: Material;
@group(1) @binding(1) var<uniform> mappings: array<UvMapping, SLOT_COUNT>;
@group(1) @binding(2) var baseColorTexture: texture_2d<f32>;
@group(1) @binding(3) var baseColorSampler: sampler;
@group(1) @binding(4) var normalTexture: texture_2d<f32>;
@group(1) @binding(5) var normalSampler: sampler;
@group(1) @binding(6) var metallicRoughnessTexture: texture_2d<f32>;
@group(1) @binding(7) var metallicRoughnessSampler: sampler;
@group(1) @binding(8) var occlusionTexture: texture_2d<f32>;
@group(1) @binding(9) var occlusionSampler: sampler;
@group(1) @binding(10) var emissiveTexture: texture_2d<f32>;
@group(1) @binding(11) var emissiveSampler: sampler;
@group(1) @binding(12) var lightmapTexture: texture_2d<f32>;
@group(1) @binding(13) var lightmapSampler: sampler;

// An attribute that the mesh lacks reads as zero.
struct Vertex {
  @location(0) position: vec3f,
  @location(1) normal: vec3f,
  @location(2) tangent: vec4f,
  @location(3) color: vec4f,
  @location(4) uv0: vec2f,
  @location(5) uv1: vec2f,
}

fn slotUv(slot: u32, uvs: vec4f) -> vec2f {
  return vec2f(dot(mappings[slot].u, uvs), dot(mappings[slot].v, uvs)) + mappings[slot].offset;
}
