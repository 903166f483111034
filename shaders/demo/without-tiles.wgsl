// What the demo's shaders call that depends on the option `tiles`. with-tiles.wgsl is the other half.

fn prepareSlot(slot: u32, uv: vec2f, uvDx: vec2f, uvDy: vec2f) {
  _ = mipstreamPrepare(slot, uvDx, uvDy);
}

// Of the last lookup: its tile's level, that tile's share of the pixel, and 1 on the tile's outline.
fn lastTile(uvStep: vec2f) -> vec3f {
  return vec3f();
}
