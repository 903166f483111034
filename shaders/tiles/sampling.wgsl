// What a host's shader calls, with tiles. sampling.wgsl comes first, with "Whole" added to the three names that are
// defined anew here, and then the other files of this folder.

// The library sets this to false where the device cannot filter tiles anisotropically.
const MIPSTREAM_HEEDS_GRADIENTS = true;

@group(MIPSTREAM_GROUP) @binding(4) var<storage, read> mipstreamPages: MipstreamPages;
// For each slot, as in mipstreamSlots: the code of its texture and its sampler, or 0.
@group(MIPSTREAM_GROUP) @binding(5) var<storage, read> mipstreamSlotCodes: array<u32>;
@group(MIPSTREAM_GROUP) @binding(6) var<storage, read_write> mipstreamTileCounts: array<MipstreamTileCount>;
@group(MIPSTREAM_GROUP) @binding(7) var mipstreamBilinear: sampler;
@group(MIPSTREAM_GROUP) @binding(8) var mipstreamCache0: texture_2d<f32>;
@group(MIPSTREAM_GROUP) @binding(9) var mipstreamCache1: texture_2d<f32>;
@group(MIPSTREAM_GROUP) @binding(10) var mipstreamCache2: texture_2d<f32>;
@group(MIPSTREAM_GROUP) @binding(11) var mipstreamCache3: texture_2d<f32>;

// For debug views: the tiles of the last lookup. Their shares are 0 where it has read whole levels.
var<private> mipstreamLastTiles: MipstreamTiles;

// In place of mipstreamPrepare, for a feedback pass that samples nothing: a tile depends on the UV too.
fn mipstreamPrepareAt(slotIndex: u32, uv: vec2f, uvDx: vec2f, uvDy: vec2f) -> MipstreamLookup {
  let lookup = mipstreamPrepare(slotIndex, uvDx, uvDy);
  let at = mipstreamMaterial * MIPSTREAM_ROW_SLOTS + slotIndex;
  let slot = mipstreamSlots[at];
  let texture = mipstreamTextures[slot.texture];
  let texelsPerUv = texture.size / f32(select(1u, mipstreamFrame.scale, mipstreamIsSeparate()));
  let exact = mipstreamLod(uvDx * texelsPerUv, uvDy * texelsPerUv, slot.maxAnisotropy) + texture.lodBias;
  let lod = select(select(0.0, round(exact), slot.mipFilter == MIPSTREAM_MIPS_NEAREST), exact, slot.mipFilter == MIPSTREAM_MIPS_LINEAR);
  mipstreamNoteTile(mipstreamSlotCodes[at], vec2u(texture.size), select(uv, 1.0 - uv, lookup.flip > vec2f()), lod, mipstreamPixel);
  return lookup;
}

fn mipstreamReadCache(tiles: MipstreamTiles, tiled: MipstreamTiled, cache: texture_2d<f32>, imageSampler: sampler, isAnisotropic: bool, lod: f32, uvDx: vec2f, uvDy: vec2f) -> vec4f {
  if (!MIPSTREAM_HEEDS_GRADIENTS && isAnisotropic) {
    return mipstreamReadTrilinear(tiles, cache, mipstreamBilinear, lod);
  }
  return mipstreamReadAnisotropic(tiles, tiled.texel, cache, imageSampler, uvDx, uvDy);
}

fn mipstreamSample(slotIndex: u32, image: texture_2d<f32>, imageSampler: sampler, uv: vec2f) -> vec4f {
  let uvDx = dpdx(uv);
  let uvDy = dpdy(uv);
  let at = mipstreamMaterial * MIPSTREAM_ROW_SLOTS + slotIndex;
  let code = mipstreamSlotCodes[at];
  var texel = mipstreamSampleWhole(slotIndex, image, imageSampler, uv);
  mipstreamLastTiles.shares = vec2f();
  if (code != 0u) {
    let lookup = mipstreamPrepareAt(slotIndex, uv, uvDx, uvDy);
    let slot = mipstreamSlots[at];
    let tiled = mipstreamPages.textures[code >> 25u].tiled;
    let isAnisotropic = slot.maxAnisotropy > 1.0;
    let stretch = exp2(mipstreamTextures[slot.texture].lodBias) / f32(select(1u, mipstreamFrame.scale, mipstreamSeparatePass));
    let dx = uvDx * stretch;
    let dy = uvDy * stretch;
    var lod = lookup.lod;
    if (!MIPSTREAM_HEEDS_GRADIENTS && isAnisotropic) {
      lod = mipstreamLod(dx * vec2f(tiled.size), dy * vec2f(tiled.size), 1.0);
    }
    lod = max(lod, 0.0);
    let tiles = mipstreamFindTiles(tiled, mipstreamWrapsOf(code), select(uv, 1.0 - uv, lookup.flip > vec2f()), lod);
    mipstreamLastTiles = tiles;
    var sum = vec4f();
    switch (tiled.cache) {
      case 0u: { sum = mipstreamReadCache(tiles, tiled, mipstreamCache0, imageSampler, isAnisotropic, lod, dx, dy); }
      case 1u: { sum = mipstreamReadCache(tiles, tiled, mipstreamCache1, imageSampler, isAnisotropic, lod, dx, dy); }
      case 2u: { sum = mipstreamReadCache(tiles, tiled, mipstreamCache2, imageSampler, isAnisotropic, lod, dx, dy); }
      default: { sum = mipstreamReadCache(tiles, tiled, mipstreamCache3, imageSampler, isAnisotropic, lod, dx, dy); }
    }
    let share = tiles.shares.x + tiles.shares.y;
    texel = mix(texel, mipstreamSwizzle(sum / max(share, 1e-9), lookup.swizzle), share);
  }
  return texel;
}

fn mipstreamFeedback() -> vec2u {
  return mipstreamTileOr(mipstreamFeedbackWhole(), mipstreamPixel);
}

fn mipstreamReport() {
  mipstreamReportWhole();
  let scale = select(1u, mipstreamFrame.scale, mipstreamIsSeparate());
  // At full size one quad in four does the counting, which is what contends.
  if (mipstreamFrame.report != MIPSTREAM_REPORT_NONE && (scale > 1u || all((mipstreamPixel & vec2u(2u)) == vec2u()))) {
    mipstreamCountTile(mipstreamTileOr(vec2u(), mipstreamPixel), max(scale * scale, 4u));
  }
}
