// The feedback pass: no shading, and no sampling but for a cut-out's alpha. The library's code comes first, in this group:
const STREAMING_GROUP = 2;
// #include frame.wgsl
// #include material.wgsl

override isCutOut = false;
override hasColors = false;
// One bit for each slot that has a texture.
override slotMask = 0u;

// Bound only for blended surfaces.
@group(3) @binding(0) var opaqueDepth: texture_2d<f32>;

struct Point {
  @builtin(position) clip: vec4f,
  @location(0) uvs: vec4f,
  @location(1) alpha: f32,
}

@vertex
fn place(vertex: Vertex, @builtin(instance_index) instance: u32) -> Point {
  let position = instances[instance].transform * vec4f(vertex.position, 1.0);
  return Point(frame.viewProjection * position, vec4f(vertex.uv0, vertex.uv1), vertex.color.a);
}

fn reportSlot(slot: u32, uvs: vec4f, uvsDx: vec4f, uvsDy: vec4f) {
  if ((slotMask & (1u << slot)) != 0u) {
    let mapping = mappings[slot];
    prepareSlot(slot, slotUv(slot, uvs), vec2f(dot(mapping.u, uvsDx), dot(mapping.v, uvsDx)), vec2f(dot(mapping.u, uvsDy), dot(mapping.v, uvsDy)));
  }
}

// The slots that nearly every material keeps to are written out, so that the compiler can drop those that it lacks.
fn reportSlots(uvs: vec4f, uvsDx: vec4f, uvsDy: vec4f) {
  reportSlot(SLOT_BASE_COLOR, uvs, uvsDx, uvsDy);
  reportSlot(SLOT_NORMAL, uvs, uvsDx, uvsDy);
  reportSlot(SLOT_METALLIC_ROUGHNESS, uvs, uvsDx, uvsDy);
  reportSlot(SLOT_OCCLUSION, uvs, uvsDx, uvsDy);
  reportSlot(SLOT_EMISSIVE, uvs, uvsDx, uvsDy);
  reportSlot(SLOT_LIGHTMAP, uvs, uvsDx, uvsDy);
  if ((slotMask >> SHADED_SLOTS) != 0u) {
    for (var slot = SHADED_SLOTS; (slotMask >> slot) != 0u; slot++) {
      reportSlot(slot, uvs, uvsDx, uvsDy);
    }
  }
}

@fragment
fn opaque(point: Point) -> @location(0) vec2u {
  mipstreamBegin(material.streamedId, point.clip);
  reportSlots(point.uvs, dpdx(point.uvs), dpdy(point.uvs));
  if (isCutOut) {
    var alpha = material.baseColor.a * select(1.0, point.alpha, hasColors);
    if ((slotMask & (1u << SLOT_BASE_COLOR)) != 0u) {
      alpha *= mipstreamSample(SLOT_BASE_COLOR, baseColorTexture, baseColorSampler, slotUv(SLOT_BASE_COLOR, point.uvs)).a;
    }
    if (alpha < material.alphaCutoff) {
      discard;
    }
  }
  return mipstreamFeedback();
}

@fragment
fn blended(point: Point) {
  let uvsDx = dpdx(point.uvs);
  let uvsDy = dpdy(point.uvs);
  // Depth is reversed: nearer is greater.
  if (point.clip.z >= textureLoad(opaqueDepth, vec2u(point.clip.xy), 0).r) {
    mipstreamBegin(material.streamedId, point.clip);
    reportSlots(point.uvs, uvsDx, uvsDy);
    mipstreamReport();
  }
}
