// Copies level 0 of a texture of any format into a buffer, as the bytes of an ordinary image.
override srgb = false;

@group(0) @binding(0) var image: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> texels: array<u32>;
@group(0) @binding(2) var<uniform> firstRow: u32;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let width = textureDimensions(image).x;
  let index = id.y * width + id.x;
  if (id.x >= width || index >= arrayLength(&texels)) {
    return;
  }
  let texel = textureLoad(image, id.xy + vec2u(0u, firstRow), 0);
  let encoded = select(1.055 * pow(texel.rgb, vec3f(1.0 / 2.4)) - 0.055, 12.92 * texel.rgb, texel.rgb <= vec3f(0.0031308));
  texels[index] = pack4x8unorm(vec4f(select(texel.rgb, encoded, srgb), texel.a));
}
