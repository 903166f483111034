// The debug views. `view` is an override constant, so none of this is in the pipelines of the other views.

const VIEW_RESIDENT = 2u;
const VIEW_SAMPLED = 3u;
const VIEW_MISSING = 4u;
const VIEW_ESTIMATE = 5u;
const VIEW_TYPE = 6u;
const VIEW_FADE = 7u;
const VIEW_ERROR = 8u;
const VIEW_TILES = 9u;

// The place in the legend of this pixel; negative while it has no texture.
var<private> debugValue = -1.0;
var<private> debugOutline = 0.0;

// Levels are those of a material's first texture. What is missing or fading is the worst of all of them.
fn inspectSlot(slot: u32, uv: vec2f) {
  let lod = max(mipstreamPrepare(slot, dpdx(uv), dpdy(uv)).lod + MIPSTREAM_LOD_TOLERANCE, 0.0);
  let tile = lastTile(fwidth(uv));
  let levels = select(mipstreamLevels(slot), tile.xx, tile.y > 0.0);
  if (view == VIEW_TILES) {
    if (debugValue <= 0.0) {
      debugValue = select(0.0, 1.0 + tile.x, tile.y > 0.0);
      debugOutline = select(0.0, tile.z, tile.y > 0.0);
    }
  } else if (view == VIEW_MISSING) {
    debugValue = max(debugValue, max(levels.x - floor(lod), 0.0));
  } else if (view == VIEW_ERROR) {
    debugValue = max(debugValue, select(0.0, material.debugValue, levels.x > lod));
  } else if (view == VIEW_FADE) {
    debugValue = max(debugValue, levels.y - levels.x);
  } else if (debugValue < 0.0) {
    debugValue = select(select(material.debugValue, floor(max(lod, levels.y)), view == VIEW_SAMPLED), levels.x, view == VIEW_RESIDENT);
  }
}

// A little of the surface's own shape and pattern keeps the scene recognisable.
fn debugColor(surface: Surface) -> vec3f {
  let place = clamp(debugValue, 0.0, f32(LEGEND_SIZE - 1u));
  let color = mix(frame.legend[u32(place)].rgb, frame.legend[u32(ceil(place))].rgb, fract(place));
  let facing = abs(dot(surface.smoothNormal, normalize(frame.eye - surface.position)));
  let shading = (0.6 + 0.4 * facing) * (0.75 + 0.25 * sqrt(saturate(dot(surface.color.rgb, vec3f(0.3, 0.6, 0.1)))));
  return select(color, vec3f(0.02), debugValue < 0.0) * shading * (1.0 - 0.9 * debugOutline);
}
