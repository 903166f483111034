// Sampling through the page table. grid.wgsl comes first, and the includer declares `mipstreamPages`.

const MIPSTREAM_TILE_BORDER = 8u;

// What changes of one texture. A shader can bind one alone, since each starts at a multiple of 256 bytes.
struct MipstreamTiled {
  size: vec2u,
  // Of its cache, in UV units.
  texel: vec2f,
  code: u32,
  // The page table is a hash table of this many entries, less one. It holds only the tiles that show.
  mask: u32,
  // The levels in which it has such tiles: from `finest` up to, but not including, `end`.
  finest: u32,
  end: u32,
  // That of its whole levels.
  shown: f32,
  // For `mipstreamSample`: which of its bindings is the cache.
  cache: u32,
}

struct MipstreamTiledPadded {
  @size(256) tiled: MipstreamTiled,
}

struct MipstreamPages {
  textures: array<MipstreamTiledPadded, 128>,
  // A key; then twelve bits each for the tile's slot and its parent's, and eight for its fade. A tile with no parent
  // names itself.
  entries: array<vec2u>,
}

// The two tiles that a pixel blends. The whole levels give what their shares leave.
struct MipstreamTiles {
  // In the cache: the fine tile's UV, and then the coarse one's.
  uvs: vec4f,
  shares: vec2f,
  // From the texture's UVs to texels of the fine tile.
  scale: vec2f,
  // For debug views: the fine tile's level, and the texel within it.
  level: u32,
  within: vec2f,
}

fn mipstreamInSlot(slot: u32, texel: vec2f, tile: vec2u) -> vec2f {
  let corner = (vec2u(slot, slot >> 6u) & vec2u(63u)) * (MIPSTREAM_TILE_TEXELS + 2u * MIPSTREAM_TILE_BORDER) + MIPSTREAM_TILE_BORDER;
  return texel - vec2f(tile * MIPSTREAM_TILE_TEXELS) + vec2f(corner);
}

// The finest tile that shows at the LOD, which is not negative. A missing one leaves the pixel to its ancestor.
fn mipstreamFindTiles(tiled: MipstreamTiled, wraps: vec2u, uv: vec2f, lod: f32) -> MipstreamTiles {
  let place = mipstreamFold(uv, wraps);
  var level = max(u32(lod), tiled.finest);
  var probes = 0u;
  var entry = vec2u();
  loop {
    if (level >= tiled.end) {
      break;
    }
    let key = mipstreamTileKey(tiled.code, level, mipstreamTileAt(place.xy, mipstreamLevelSize(tiled.size, level)));
    entry = mipstreamPages.entries[(mipstreamKeyHash(key) + probes) & tiled.mask];
    if (entry.x == key) {
      break;
    }
    level += u32(entry.x == 0u);
    probes = select(probes + 1u, 0u, entry.x == 0u);
  }
  let size = mipstreamLevelSize(tiled.size, level);
  let parentSize = max(size / 2u, vec2u(1u));
  let tile = mipstreamTileAt(place.xy, size);
  // The border at an edge may be for another sampler, one that repeats.
  let inset = select(vec2f(0.5), vec2f(), wraps == vec2u(2u));
  let fine = mipstreamInSlot(entry.y, clamp(place.xy * vec2f(size), inset, vec2f(size) - inset), tile);
  let inParent = clamp(place.xy * vec2f(parentSize), inset, vec2f(parentSize) - inset);
  let coarse = mipstreamInSlot(entry.y >> 12u, inParent, min(tile / 2u, (parentSize - 1u) / MIPSTREAM_TILE_TEXELS));

  let isBelowWhole = f32(level + 1u) >= tiled.shown;
  let hasParent = ((entry.y ^ (entry.y >> 12u)) & 4095u) != 0u && !isBelowWhole;
  // The fade is a bias. With no next level to blend with, the picture errs toward sharp.
  let blend = max(select(0.0, lod - f32(level), hasParent || isBelowWhole), f32(entry.y >> 24u) / 255.0);
  let shares = select(vec2f(), vec2f(1.0 - blend, select(0.0, blend, hasParent)), level < tiled.end);
  return MipstreamTiles(vec4f(fine, coarse) * tiled.texel.xyxy, shares, vec2f(size) * place.zw, level, place.xy * vec2f(size) - vec2f(tile * MIPSTREAM_TILE_TEXELS));
}

// A footprint must stay within the border, which takes up to an anisotropy of 8.
fn mipstreamWithinBorder(step: vec2f) -> vec2f {
  return step * min(1.0, f32(2u * MIPSTREAM_TILE_BORDER) * inverseSqrt(max(dot(step, step), 1e-9)));
}

// Both tiles, times their shares.
fn mipstreamReadAnisotropic(tiles: MipstreamTiles, texel: vec2f, cache: texture_2d<f32>, cacheSampler: sampler, uvDx: vec2f, uvDy: vec2f) -> vec4f {
  let dx = mipstreamWithinBorder(uvDx * tiles.scale) * texel;
  let dy = mipstreamWithinBorder(uvDy * tiles.scale) * texel;
  var sum = vec4f();
  if (tiles.shares.x > 0.0) {
    sum = tiles.shares.x * textureSampleGrad(cache, cacheSampler, tiles.uvs.xy, dx, dy);
  }
  if (tiles.shares.y > 0.0) {
    sum += tiles.shares.y * textureSampleGrad(cache, cacheSampler, tiles.uvs.zw, 0.5 * dx, 0.5 * dy);
  }
  return sum;
}

// The same with no anisotropy. The cache has one level, so the LOD only chooses between the sampler's two filters.
fn mipstreamReadTrilinear(tiles: MipstreamTiles, cache: texture_2d<f32>, cacheSampler: sampler, lod: f32) -> vec4f {
  var sum = tiles.shares.x * textureSampleLevel(cache, cacheSampler, tiles.uvs.xy, lod);
  if (tiles.shares.y > 0.0) {
    sum += tiles.shares.y * textureSampleLevel(cache, cacheSampler, tiles.uvs.zw, lod);
  }
  return sum;
}

fn mipstreamWholeShare(tiles: MipstreamTiles) -> f32 {
  let share = 1.0 - tiles.shares.x - tiles.shares.y;
  return select(0.0, share, share > 0.001);
}
