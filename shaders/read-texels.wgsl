// Draws level 0 of a texture of any format into a target of the same size.
// #include fullscreen.wgsl

@group(0) @binding(0) var image: texture_2d<f32>;

@fragment
fn copyTexel(@builtin(position) position: vec4f) -> @location(0) vec4f {
  return textureLoad(image, vec2u(position.xy), 0);
}
