// The grid of tiles, as in src/model/tiles.ts.

const MIPSTREAM_TILE_TEXELS = 128u;
const MIPSTREAM_UNTILED_SIZE = 256u;
// A texture's code has its index in the top seven bits, then this bit, and then two bits for each axis's address mode.
const MIPSTREAM_TILED = 16777216u;

fn mipstreamWrapsOf(code: u32) -> vec2u {
  return vec2u(code >> 20u, code >> 22u) & vec2u(3u);
}

// Where a sampler reads, from 0 to 1, and how that moves with the UV.
fn mipstreamFold(uv: vec2f, wraps: vec2u) -> vec4f {
  let inside = clamp(uv, vec2f(), vec2f(1.0));
  let swing = 1.0 - 2.0 * fract(0.5 * uv);
  let clamped = vec4f(inside, select(vec2f(), vec2f(1.0), inside == uv));
  let mirrored = vec4f(1.0 - abs(swing), sign(swing));
  return select(select(clamped, mirrored, wraps.xyxy == vec4u(1u)), vec4f(fract(uv), 1.0, 1.0), wraps.xyxy == vec4u(2u));
}

fn mipstreamLevelSize(size: vec2u, level: u32) -> vec2u {
  return max(size >> vec2u(level), vec2u(1u));
}

fn mipstreamTileAt(place: vec2f, levelSize: vec2u) -> vec2u {
  return min(vec2u(place * vec2f(levelSize)), levelSize - 1u) / MIPSTREAM_TILE_TEXELS;
}

fn mipstreamTileKey(code: u32, level: u32, tile: vec2u) -> u32 {
  let bits = 12u - level;
  return (code & 0xfe000000u) | (1u << (2u * bits)) | (tile.y << bits) | tile.x;
}

fn mipstreamKeyHash(key: u32) -> u32 {
  return (key * 0x9e3779b1u) >> 16u;
}
