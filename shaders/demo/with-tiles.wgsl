// The same as without-tiles.wgsl, for a streamer with the option `tiles`.

fn prepareSlot(slot: u32, uv: vec2f, uvDx: vec2f, uvDy: vec2f) {
  _ = mipstreamPrepareAt(slot, uv, uvDx, uvDy);
}

fn lastTile(uvStep: vec2f) -> vec3f {
  let tiles = mipstreamLastTiles;
  let fromEdge = min(tiles.within, f32(MIPSTREAM_TILE_TEXELS) - tiles.within);
  return vec3f(f32(tiles.level), tiles.shares.x, f32(any(fromEdge < uvStep * abs(tiles.scale))));
}
