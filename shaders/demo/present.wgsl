// Copies the picture to the canvas as sRGB, and smooths its edges.
// #include ../fullscreen.wgsl

override smoothsEdges = true;

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var pictureSampler: sampler;

fn colorAt(pixel: vec2f) -> vec3f {
  return textureSampleLevel(picture, pictureSampler, pixel / vec2f(textureDimensions(picture)), 0.0).rgb;
}

fn brightnessAt(pixel: vec2f) -> f32 {
  return sqrt(dot(colorAt(pixel), vec3f(0.3, 0.6, 0.1)));
}

// Blurs along a strong edge, and not across it. Weak contrast is texture detail, and stays.
fn smoothed(pixel: vec2f, color: vec3f) -> vec3f {
  let falling = brightnessAt(pixel + vec2f(0.5, 0.5)) - brightnessAt(pixel - vec2f(0.5, 0.5));
  let rising = brightnessAt(pixel + vec2f(0.5, -0.5)) - brightnessAt(pixel - vec2f(0.5, -0.5));
  let along = vec2f(rising - falling, rising + falling);
  let strength = smoothstep(0.05, 0.14, length(along));
  if (strength == 0.0) {
    return color;
  }
  let reach = normalize(along);
  let blurred = colorAt(pixel + 0.5 * reach) + colorAt(pixel - 0.5 * reach) + colorAt(pixel + 1.5 * reach) + colorAt(pixel - 1.5 * reach);
  return mix(color, 0.25 * blurred, strength);
}

@fragment
fn present(@builtin(position) position: vec4f) -> @location(0) vec4f {
  var color = textureLoad(picture, vec2u(position.xy), 0).rgb;
  if (smoothsEdges) {
    color = smoothed(position.xy, color);
  }
  return vec4f(select(1.055 * pow(color, vec3f(1.0 / 2.4)) - 0.055, 12.92 * color, color <= vec3f(0.0031308)), 1.0);
}
