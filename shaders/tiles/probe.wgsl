// Whether an anisotropic sampler heeds the gradients that it is given. lavapipe takes those of the coordinates instead,
// which jump from one tile to the next.
// #include ../fullscreen.wgsl

@group(0) @binding(0) var stripes: texture_2d<f32>;
@group(0) @binding(1) var anisotropic: sampler;

// The middle of a white stripe, with a footprint that covers as much black.
@fragment
fn probe() -> @location(0) vec4f {
  return textureSampleGrad(stripes, anisotropic, vec2f(9.5 / 16.0, 0.5), vec2f(8.0 / 16.0, 0.0), vec2f(0.0, 1.0 / 16.0));
}
