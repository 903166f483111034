// Measures what a level adds to the next coarser one. Each pixel of the target takes one region of the level.
// It is a draw, since SwiftShader unpacks compressed textures for no dispatch.
// #include fullscreen.wgsl

const REGION = 16u;
const TARGET_WIDTH = 256u;

struct Measure {
  // What each stored channel's squared difference counts for.
  weights: vec4f,
  // The region of the target's first pixel, counted row by row. It is negative where the draw starts further down.
  firstRegion: i32,
  level: u32,
  // Below 1 for texels of linear light, which a display does not show in even steps.
  gamma: f32,
}

@group(0) @binding(0) var<uniform> measure: Measure;
@group(0) @binding(1) var image: texture_2d<f32>;
@group(0) @binding(2) var imageSampler: sampler;

fn asShown(texel: vec4f) -> vec4f {
  return 255.0 * vec4f(sign(texel.rgb) * pow(max(abs(texel.rgb), vec3f(1e-9)), vec3f(measure.gamma)), texel.a);
}

// The sum of the region's squared differences.
@fragment
fn measureRegion(@builtin(position) position: vec4f) -> @location(0) vec4f {
  let size = textureDimensions(image, measure.level);
  let across = (size.x + REGION - 1u) / REGION;
  let region = u32(measure.firstRegion + i32(u32(position.y) * TARGET_WIDTH + u32(position.x)));
  let start = REGION * vec2u(region % across, region / across);
  let end = min(start + REGION, size);
  var sum = 0.0;
  for (var y = start.y; y < end.y; y++) {
    for (var x = start.x; x < end.x; x++) {
      let coarse = textureSampleLevel(image, imageSampler, (vec2f(vec2u(x, y)) + 0.5) / vec2f(size), f32(measure.level + 1u));
      let difference = asShown(textureLoad(image, vec2u(x, y), measure.level)) - asShown(coarse);
      sum += dot(measure.weights, difference * difference);
    }
  }
  return vec4f(sum);
}
