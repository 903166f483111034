// Counts the pixels of each tile in a hash table, whose size does not depend on that of any image.
// The includer declares `mipstreamTileCounts`.

const MIPSTREAM_TILE_COUNTS = 8192u;

struct MipstreamTileCount {
  key: atomic<u32>,
  pixels: atomic<u32>,
  // In 255ths of a pixel.
  faint: atomic<u32>,
}

fn mipstreamCountTile(report: vec2u, weight: u32) {
  var place = mipstreamKeyHash(report.x) % MIPSTREAM_TILE_COUNTS;
  for (var tries = 0u; tries < 32u && report.y >= 0xffff0000u; tries++) {
    let key = atomicLoad(&mipstreamTileCounts[place].key);
    if (key == report.x) {
      let pixels = weight * ((report.y >> 8u) & 255u);
      atomicAdd(&mipstreamTileCounts[place].pixels, pixels);
      atomicAdd(&mipstreamTileCounts[place].faint, pixels * (report.y & 255u));
      break;
    } else if (key == 0u) {
      // Whoever has won it, the next round tells.
      _ = atomicCompareExchangeWeak(&mipstreamTileCounts[place].key, 0u, report.x);
    } else {
      place = (place + 1u) % MIPSTREAM_TILE_COUNTS;
    }
  }
}
