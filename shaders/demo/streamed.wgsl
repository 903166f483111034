// The surface shader for swizzled, flipped or biased textures, and for the debug views. The library's code comes first.
// #include surface.wgsl
// #include debug-views.wgsl

fn beginSurface(clip: vec4f) {
  mipstreamBegin(material.streamedId, clip);
}

fn sampleImage(slot: u32, image: texture_2d<f32>, imageSampler: sampler, uv: vec2f) -> vec4f {
  if (view > VIEW_ALBEDO) {
    inspectSlot(slot, uv);
  }
  return mipstreamSample(slot, image, imageSampler, uv);
}

fn colorOf(surface: Surface) -> vec3f {
  if (view > VIEW_ALBEDO) {
    return debugColor(surface);
  }
  return litColor(surface);
}
