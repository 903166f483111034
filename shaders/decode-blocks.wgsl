// Unpacks a tile of compressed blocks. Tiles start at multiples of their size, so a pixel's place in one is a remainder.
// #include fullscreen.wgsl

@group(0) @binding(0) var tile: texture_2d<f32>;

@fragment
fn unpack(@builtin(position) position: vec4f) -> @location(0) vec4f {
  return textureLoad(tile, vec2u(position.xy) % textureDimensions(tile), 0);
}
