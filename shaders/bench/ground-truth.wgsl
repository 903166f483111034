// Asks the sampler which level each pixel reads: every level of these textures is filled with its own number.
// Nothing here comes from the library, and no LOD is computed.

const SLOTS = 6u;
// A level counts as read if it gives more than this share of a sample.
const LEAST_SHARE = 1.0 / 256.0;

override isCutOut = false;

struct Surface {
  // The rows of each slot's transform, and in `w` its UV set.
  rowsU: array<vec4f, SLOTS>,
  rowsV: array<vec4f, SLOTS>,
  slotMask: u32,
  number: u32,
  alpha: f32,
  alphaCutoff: f32,
}

@group(0) @binding(0) var<uniform> viewProjection: mat4x4f;
@group(0) @binding(1) var<uniform> surface: Surface;
@group(0) @binding(2) var color: texture_2d<f32>;
@group(0) @binding(3) var levels0: texture_2d<f32>;
@group(0) @binding(4) var levels1: texture_2d<f32>;
@group(0) @binding(5) var levels2: texture_2d<f32>;
@group(0) @binding(6) var levels3: texture_2d<f32>;
@group(0) @binding(7) var levels4: texture_2d<f32>;
@group(0) @binding(8) var levels5: texture_2d<f32>;
@group(0) @binding(9) var sampler0: sampler;
@group(0) @binding(10) var sampler1: sampler;
@group(0) @binding(11) var sampler2: sampler;
@group(0) @binding(12) var sampler3: sampler;
@group(0) @binding(13) var sampler4: sampler;
@group(0) @binding(14) var sampler5: sampler;
@group(0) @binding(15) var<storage, read> transforms: array<mat4x4f>;

struct Vertex {
  @location(0) position: vec3f,
  @location(1) uv0: vec2f,
  @location(2) uv1: vec2f,
}

struct Fragment {
  @builtin(position) clip: vec4f,
  @location(0) uvs: vec4f,
}

@vertex
fn place(vertex: Vertex, @builtin(instance_index) instance: u32) -> Fragment {
  return Fragment(viewProjection * (transforms[instance] * vec4f(vertex.position, 1.0)), vec4f(vertex.uv0, vertex.uv1));
}

fn uvOf(slot: u32, uvs: vec4f) -> vec2f {
  let uv = vec3f(select(uvs.xy, uvs.zw, surface.rowsU[slot].w > 0.0), 1.0);
  return vec2f(dot(surface.rowsU[slot].xyz, uv), dot(surface.rowsV[slot].xyz, uv));
}

// The finest level that the slot reads, in the slot's own four bits.
fn levelBits(slot: u32, levels: texture_2d<f32>, levelSampler: sampler, uvs: vec4f) -> u32 {
  if ((surface.slotMask & (1u << slot)) == 0u) {
    return 0u;
  }
  return u32(textureSample(levels, levelSampler, uvOf(slot, uvs)).r + LEAST_SHARE) << (4u * slot);
}

@fragment
fn readLevels(fragment: Fragment) -> @location(0) vec2u {
  let uvs = fragment.uvs;
  let bits = levelBits(0u, levels0, sampler0, uvs) | levelBits(1u, levels1, sampler1, uvs) |
    levelBits(2u, levels2, sampler2, uvs) | levelBits(3u, levels3, sampler3, uvs) |
    levelBits(4u, levels4, sampler4, uvs) | levelBits(5u, levels5, sampler5, uvs);
  if (isCutOut) {
    if (surface.alpha * textureSample(color, sampler0, uvOf(0u, uvs)).a < surface.alphaCutoff) {
      discard;
    }
  }
  return vec2u(surface.number, bits);
}
