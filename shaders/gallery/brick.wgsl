// Running bond: `main` and `second` are the clays, `accent` the mortar, `options` the bricks across and down.
// #include surface.wgsl

fn surface(uv: vec2f, blur: f32, style: Style) -> Surface {
  let count = style.options;
  let row = floor(uv.y * count.y);
  let place = vec2f(uv.x * count.x + 0.5 * row, uv.y * count.y);
  let brick = wrapped(floor(place), count);
  let rough = clouds(uv, vec2f(24.0), blur, style.seed);
  let toEdge = (0.5 - abs(fract(place) - 0.5)) / count;
  let edge = min(toEdge.x, toEdge.y) + 0.0016 * rough;
  let mortar = line(edge, 0.0028, blur + 0.0005);
  let grit = grain(uv, vec2f(700.0), blur, style.seed);
  let firing = hash(brick, style.seed);
  let clay = mix(style.main, style.second, firing * firing) * (0.78 + 0.4 * hash(brick, style.seed + 9.0) + 0.5 * rough + 0.25 * grit);
  let height = 0.0022 * smoothstep(0.001, 0.006 + blur, edge) + 0.0013 * rough + 0.0002 * grit;
  return Surface(mix(clay, style.accent * (0.9 + 0.5 * grit), mortar), height, 1.0 - 0.45 * mortar, 0.82 + 0.12 * mortar, 0.0);
}
