// What the three.js adapter's nodes call.
// #include lod.wgsl

// `map` is the width and height of level 0, the sampler's anisotropy, and the LOD bias.
fn mipstreamMapLod(uvDx: vec2f, uvDy: vec2f, map: vec4f) -> f32 {
  return mipstreamLod(uvDx * map.xy, uvDy * map.xy, map.z) + map.w;
}
