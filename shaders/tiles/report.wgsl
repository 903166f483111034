// Feedback by tile. Half of the pixels that sample a tile report its key in place of their LODs, so the target, its depth
// test and the pass stay as they are. The LOD arithmetic of lod.wgsl comes first.
// #include grid.wgsl

// The key and the faintness of one of this pixel's lookups, and how many there have been.
var<private> mipstreamTile: vec3u;

// Nothing here branches: lavapipe 22.3 can crash on a condition that reads a shader's fourth uniform buffer.
fn mipstreamNoteTile(code: u32, size: vec2u, uv: vec2f, lod: f32, pixel: vec2u) {
  let counted = max(lod + MIPSTREAM_LOD_TOLERANCE, 0.0);
  let level = min(u32(counted), 31u);
  let levelSize = mipstreamLevelSize(size, level);
  let isTiled = ((code & MIPSTREAM_TILED) != 0u) & (max(levelSize.x, levelSize.y) > MIPSTREAM_UNTILED_SIZE);
  let count = mipstreamTile.z + u32(isTiled);
  // Each lookup is as likely as any other to be the one.
  let isChosen = isTiled & ((mipstreamPixelHash(pixel, 99u + count) >> 16u) % max(count, 1u) == 0u);
  let key = mipstreamTileKey(code, level, mipstreamTileAt(mipstreamFold(uv, mipstreamWrapsOf(code)).xy, levelSize));
  let faintness = u32(255.0 * fract(counted) * (2.0 - fract(counted)));
  mipstreamTile = vec3u(select(mipstreamTile.xy, vec2u(key, faintness), isChosen), count);
}

// The last row of the slot table stands for a tile. With the key go the pixels that the report counts for, and the faintness.
fn mipstreamTileOr(report: vec2u, pixel: vec2u) -> vec2u {
  let isTile = (mipstreamTile.z > 0u) & (mipstreamPixelHash(pixel, 99u) >= 0x80000000u);
  return select(report, vec2u(mipstreamTile.x, 0xffff0000u | (min(2u * mipstreamTile.z, 255u) << 8u) | mipstreamTile.y), isTile);
}
