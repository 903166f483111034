// The surface shader of an app with no streaming. The fade is in the samplers.
// #include surface.wgsl

fn beginSurface(clip: vec4f) {}

fn sampleImage(slot: u32, image: texture_2d<f32>, imageSampler: sampler, uv: vec2f) -> vec4f {
  return textureSample(image, imageSampler, uv);
}

fn colorOf(surface: Surface) -> vec3f {
  return litColor(surface);
}
