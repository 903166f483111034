// The surface shader for swizzled, flipped, biased or tiled textures, and for the debug views. The library's code comes first.
// #include surface.wgsl
// #include debug-views.wgsl

fn beginSurface(clip: vec4f) {
  mipstreamBegin(material.streamedId, clip);
}

fn sampleImage(slot: u32, image: texture_2d<f32>, imageSampler: sampler, uv: vec2f) -> vec4f {
  let texel = mipstreamSample(slot, image, imageSampler, uv);
  if (view > VIEW_ALBEDO) {
    inspectSlot(slot, uv);
  }
  return texel;
}

fn colorOf(surface: Surface) -> vec3f {
  if (view > VIEW_ALBEDO) {
    return debugColor(surface);
  }
  return litColor(surface);
}
