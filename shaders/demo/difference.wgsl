// The squared difference of two pictures as a display shows them. One invocation sums one tile.

const TILE = 16u;
const WORKGROUP_SIDE = 8u;

@group(0) @binding(0) var first: texture_2d<f32>;
@group(0) @binding(1) var second: texture_2d<f32>;
@group(0) @binding(2) var<storage, read_write> sums: array<f32>;

fn shown(linear: vec4f) -> vec3f {
  let color = saturate(linear.rgb);
  return round(255.0 * select(1.055 * pow(color, vec3f(1.0 / 2.4)) - 0.055, 12.92 * color, color <= vec3f(0.0031308)));
}

@compute @workgroup_size(WORKGROUP_SIDE, WORKGROUP_SIDE)
fn sumTile(@builtin(global_invocation_id) id: vec3u) {
  let size = textureDimensions(first);
  let start = TILE * id.xy;
  if (any(start >= size)) {
    return;
  }
  var sum = 0.0;
  for (var y = start.y; y < min(start.y + TILE, size.y); y++) {
    for (var x = start.x; x < min(start.x + TILE, size.x); x++) {
      let difference = shown(textureLoad(first, vec2u(x, y), 0)) - shown(textureLoad(second, vec2u(x, y), 0));
      sum += dot(difference, difference) / 3.0;
    }
  }
  sums[id.y * ((size.x + TILE - 1u) / TILE) + id.x] = sum;
}
