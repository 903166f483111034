// Joined to an app's own shaders to make the pipelines that write feedback. src/tap/webgpu/wgsl/redirect.ts sends their texture
// lookups and discards here.
// #include lod.wgsl
// #include tiles/report.wgsl

// The tap rewrites these three lines for bindings that the app leaves free.
const MIPSTREAM_GROUP = 0;
const MIPSTREAM_VIEW_BINDING = 0;
const MIPSTREAM_DRAW_BINDING = 1;
// It sets this for a streamer with the option `tiles`.
const MIPSTREAM_HAS_TILES = false;
const MIPSTREAM_MAX_REPORTS = 24u;
// What a function is told of a texture that does not report.
const MIPSTREAM_UNREPORTED = 255u;

struct MipstreamView {
  // From the clip space of this frame's camera to that of the camera with which the sweep began.
  latch: mat4x4f,
  // The position in the app's own target of this target's corner.
  origin: vec2f,
  // Pixels of the app's target across one pixel of this one.
  scale: f32,
  // See-through materials share out the pixels in this many lanes. Where they outnumber the lanes, `crowded` is 1.
  lanes: u32,
  crowded: u32,
}

// One texture binding of the shader.
struct MipstreamReported {
  // Of level 0.
  size: vec2f,
  lodBias: f32,
  // A byte each for the slot in the material and the sampler's anisotropy, four bits for its mip filter, and then the
  // code of a tiled texture.
  sampling: u32,
}

struct MipstreamDraw {
  material: u32,
  rows: u32,
  lane: u32,
  @align(16) reports: array<MipstreamReported, 24>,
}

@group(MIPSTREAM_GROUP) @binding(MIPSTREAM_VIEW_BINDING) var<uniform> mipstreamView: MipstreamView;
@group(MIPSTREAM_GROUP) @binding(MIPSTREAM_DRAW_BINDING) var<uniform> mipstreamDraw: MipstreamDraw;

var<private> mipstreamPixel: vec2u;
var<private> mipstreamRow: u32;
var<private> mipstreamCodes: array<u32, MIPSTREAM_ROW_SLOTS>;
var<private> mipstreamHasSampled: bool;

// Returns the position that the fragment has in the app's own target.
fn mipstreamBegin(position: vec4f) -> vec4f {
  mipstreamPixel = vec2u(position.xy);
  mipstreamRow = ((mipstreamPixel.x & 1u) + 2u * (mipstreamPixel.y & 1u)) & (mipstreamDraw.rows - 1u);
  return vec4f(position.xy * mipstreamView.scale + mipstreamView.origin, position.zw);
}

fn mipstreamHash(seed: u32) -> u32 {
  return mipstreamPixelHash(mipstreamPixel, seed) >> 16u;
}

// Derivatives are for a pixel of the app's own target.
fn mipstreamNote(index: u32, uv: vec2f, uvDx: vec2f, uvDy: vec2f, bias: f32) {
  if (index == MIPSTREAM_UNREPORTED) {
    return;
  }
  let reported = mipstreamDraw.reports[index];
  let slot = reported.sampling & 255u;
  let mipFilter = (reported.sampling >> 16u) & 15u;
  let exact = mipstreamLod(uvDx * reported.size, uvDy * reported.size, f32((reported.sampling >> 8u) & 255u)) + bias + reported.lodBias;
  let whole = select(0.0, round(exact), mipFilter == MIPSTREAM_MIPS_NEAREST);
  let lod = select(whole, exact, mipFilter == MIPSTREAM_MIPS_LINEAR);
  let code = mipstreamEncodeLod(lod);
  if (MIPSTREAM_HAS_TILES) {
    mipstreamNoteTile(reported.sampling, vec2u(reported.size), uv, lod, mipstreamPixel);
  }
  // Constant indices keep the array in registers.
  let column = slot - mipstreamRow * MIPSTREAM_ROW_SLOTS;
  mipstreamCodes[0] = max(mipstreamCodes[0], select(0u, code, column == 0u));
  mipstreamCodes[1] = max(mipstreamCodes[1], select(0u, code, column == 1u));
  mipstreamCodes[2] = max(mipstreamCodes[2], select(0u, code, column == 2u));
  mipstreamCodes[3] = max(mipstreamCodes[3], select(0u, code, column == 3u));
  mipstreamCodes[4] = max(mipstreamCodes[4], select(0u, code, column == 4u));
  mipstreamCodes[5] = max(mipstreamCodes[5], select(0u, code, column == 5u));
  mipstreamHasSampled = true;
}

// It reads the level that the full-size picture does, so that the holes of a cut-out are the same.
fn mipstreamSample(image: texture_2d<f32>, imageSampler: sampler, uv: vec2f, bias: f32) -> vec4f {
  return textureSampleBias(image, imageSampler, uv, bias - log2(mipstreamView.scale));
}

fn mipstreamLookup(index: u32, image: texture_2d<f32>, imageSampler: sampler, uv: vec2f, bias: f32) -> vec4f {
  mipstreamNote(index, uv, dpdx(uv) / mipstreamView.scale, dpdy(uv) / mipstreamView.scale, bias);
  return mipstreamSample(image, imageSampler, uv, bias);
}

fn mipstreamLookupGrad(index: u32, image: texture_2d<f32>, imageSampler: sampler, uv: vec2f, uvDx: vec2f, uvDy: vec2f) -> vec4f {
  mipstreamNote(index, uv, uvDx, uvDy, 0.0);
  return textureSampleGrad(image, imageSampler, uv, uvDx, uvDy);
}

// The same three for an array, whose layers stream as one.
fn mipstreamSampleLayer(image: texture_2d_array<f32>, imageSampler: sampler, uv: vec2f, layer: i32, bias: f32) -> vec4f {
  return textureSampleBias(image, imageSampler, uv, layer, bias - log2(mipstreamView.scale));
}

fn mipstreamLookupLayer(index: u32, image: texture_2d_array<f32>, imageSampler: sampler, uv: vec2f, layer: i32, bias: f32) -> vec4f {
  mipstreamNote(index, uv, dpdx(uv) / mipstreamView.scale, dpdy(uv) / mipstreamView.scale, bias);
  return mipstreamSampleLayer(image, imageSampler, uv, layer, bias);
}

fn mipstreamLookupLayerGrad(index: u32, image: texture_2d_array<f32>, imageSampler: sampler, uv: vec2f, layer: i32, uvDx: vec2f, uvDy: vec2f) -> vec4f {
  mipstreamNote(index, uv, uvDx, uvDy, 0.0);
  return textureSampleGrad(image, imageSampler, uv, layer, uvDx, uvDy);
}

// How far the UVs on a cube's face move when the direction does, by the quotient rule.
fn mipstreamFaceStep(direction: vec3f, step: vec3f) -> vec2f {
  let size = direction * direction;
  let isX = size.x >= size.y && size.x >= size.z;
  let isY = size.y >= size.z;
  // With the face's own axis last.
  let turned = select(select(direction, direction.zxy, isY), direction.yzx, isX);
  let turnedStep = select(select(step, step.zxy, isY), step.yzx, isX);
  return 0.5 * (turnedStep.xy * turned.z - turned.xy * turnedStep.z) / max(turned.z * turned.z, 1e-30);
}

fn mipstreamSampleCube(image: texture_cube<f32>, imageSampler: sampler, direction: vec3f, bias: f32) -> vec4f {
  return textureSampleBias(image, imageSampler, direction, bias - log2(mipstreamView.scale));
}

fn mipstreamLookupCube(index: u32, image: texture_cube<f32>, imageSampler: sampler, direction: vec3f, bias: f32) -> vec4f {
  let uvDx = mipstreamFaceStep(direction, dpdx(direction) / mipstreamView.scale);
  mipstreamNote(index, vec2f(), uvDx, mipstreamFaceStep(direction, dpdy(direction) / mipstreamView.scale), bias);
  return mipstreamSampleCube(image, imageSampler, direction, bias);
}

fn mipstreamLookupCubeGrad(index: u32, image: texture_cube<f32>, imageSampler: sampler, direction: vec3f, stepX: vec3f, stepY: vec3f) -> vec4f {
  mipstreamNote(index, vec2f(), mipstreamFaceStep(direction, stepX), mipstreamFaceStep(direction, stepY), 0.0);
  return textureSampleGrad(image, imageSampler, direction, stepX, stepY);
}

// One pixel in eight of a hole reports all the same. Thin wires may vanish from a coarse level, and nothing else would
// ask for the level that has them.
fn mipstreamDiscard() {
  if (!mipstreamHasSampled || (mipstreamHash(0u) & 7u) != 0u) {
    discard;
  }
}

// A see-through surface reports on the pixels of its lane, and leaves the others to those behind it.
fn mipstreamKeepLane() {
  let isInLane = mipstreamHash(1u) % mipstreamView.lanes == mipstreamDraw.lane;
  if (!isInLane || (mipstreamHash(2u + mipstreamDraw.material) & mipstreamView.crowded) != 0u) {
    discard;
  }
}

fn mipstreamFeedback() -> vec2u {
  return mipstreamTileOr(mipstreamPack(mipstreamCodes, mipstreamDraw.material + mipstreamRow), mipstreamPixel);
}
