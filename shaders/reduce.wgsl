// Reduces the feedback target to one tally per texture. One invocation takes one tile.
// #include feedback.wgsl

const REDUCE_WORKGROUP_SIDE = 8u;

@group(1) @binding(0) var reports: texture_2d<u32>;

// A report of a tile names a row beyond the table. shaders/tiles/reduce.wgsl counts those.
fn isOfLods(report: vec2u) -> bool {
  return (report.y >> 16u) * MIPSTREAM_ROW_SLOTS < arrayLength(&mipstreamSlots);
}

@compute @workgroup_size(REDUCE_WORKGROUP_SIDE, REDUCE_WORKGROUP_SIDE)
fn reduceSample(@builtin(global_invocation_id) id: vec3u) {
  let pixel = mipstreamSampledPixel(id.xy);
  let report = textureLoad(reports, pixel, 0).xy;
  if (all(pixel < textureDimensions(reports)) && isOfLods(report)) {
    mipstreamTally(report, MIPSTREAM_TILE * MIPSTREAM_TILE);
  }
}

@compute @workgroup_size(REDUCE_WORKGROUP_SIDE, REDUCE_WORKGROUP_SIDE)
fn reduceAll(@builtin(global_invocation_id) id: vec3u) {
  let start = id.xy * MIPSTREAM_TILE;
  let scale = mipstreamFrame.scale;
  let end = min(start + MIPSTREAM_TILE, textureDimensions(reports));
  // Neighbours mostly report the same, so a run of them costs one set of atomics. A pixel that has reported its
  // tile instead counts like the one before it.
  var run = vec2u();
  var length = 0u;
  for (var y = start.y; y < end.y; y++) {
    for (var x = start.x; x < end.x; x++) {
      let report = textureLoad(reports, vec2u(x, y), 0).xy;
      if (any(report != run) && isOfLods(report)) {
        mipstreamTally(run, length);
        run = report;
        length = 0u;
      }
      length += scale * scale;
    }
  }
  mipstreamTally(run, length);
}
