// Counts the tiles in a feedback target. grid.wgsl and count.wgsl come first.

override pixelsPerReport = 1u;

@group(0) @binding(0) var reports: texture_2d<u32>;
@group(0) @binding(1) var<storage, read_write> mipstreamTileCounts: array<MipstreamTileCount>;

@compute @workgroup_size(8, 8)
fn reduce(@builtin(global_invocation_id) id: vec3u) {
  if (all(id.xy < textureDimensions(reports))) {
    mipstreamCountTile(textureLoad(reports, id.xy, 0).xy, pixelsPerReport);
  }
}
