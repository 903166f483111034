// Joined to an app's own fragment shader to have it read tiles, after lod.wgsl, grid.wgsl and read.wgsl. For each tiled
// texture, src/tap/webgpu/tiles/rewrite.ts adds a call of this with that texture's bindings and constants.

fn mipstreamReadTiled(tiled: MipstreamTiled, cache: texture_2d<f32>, cacheSampler: sampler, wraps: vec2u, maxAnisotropy: f32, mipFilter: u32, image: texture_2d<f32>, imageSampler: sampler, uv: vec2f, uvDx: vec2f, uvDy: vec2f) -> vec4f {
  let exact = max(mipstreamLods(uvDx * vec2f(tiled.size), uvDy * vec2f(tiled.size), maxAnisotropy).x, 0.0);
  let lod = select(select(0.0, round(exact), mipFilter == MIPSTREAM_MIPS_NEAREST), exact, mipFilter == MIPSTREAM_MIPS_LINEAR);
  let tiles = mipstreamFindTiles(tiled, wraps, uv, lod);
  var sum = vec4f();
  if (maxAnisotropy > 1.0) {
    sum = mipstreamReadAnisotropic(tiles, tiled.texel, cache, cacheSampler, uvDx, uvDy);
  } else {
    sum = mipstreamReadTrilinear(tiles, cache, cacheSampler, exact);
  }
  let share = mipstreamWholeShare(tiles);
  if (share > 0.0) {
    sum += share * textureSampleGrad(image, imageSampler, uv, uvDx, uvDy);
  }
  return sum;
}
