// Depth as the sun sees it.
// #include frame.wgsl
// #include material.wgsl

struct Caster {
  @builtin(position) clip: vec4f,
  @location(0) uv: vec2f,
}

@vertex
fn castShadow(vertex: Vertex, @builtin(instance_index) instance: u32) -> Caster {
  let clip = frame.sunProjection * instances[instance].transform * vec4f(vertex.position, 1.0);
  return Caster(clip, slotUv(SLOT_BASE_COLOR, vec4f(vertex.uv0, vertex.uv1)));
}

// Cut-outs use the tail, which is always resident. So shadows ask for no levels, and do not change as levels stream.
@fragment
fn cutOut(caster: Caster) {
  let size = textureDimensions(baseColorTexture);
  let tailLevel = max(ceil(log2(f32(max(size.x, size.y)) / 64.9)), 0.0);
  if (material.baseColor.a * textureSampleLevel(baseColorTexture, baseColorSampler, caster.uv, tailLevel).a < material.alphaCutoff) {
    discard;
  }
}
