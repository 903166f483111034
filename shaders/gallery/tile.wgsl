// Patterned cement tiles: a `second` and `accent` motif on `main`. `options` are the tiles across, and the petals.
// #include surface.wgsl

fn surface(uv: vec2f, blur: f32, style: Style) -> Surface {
  let tiles = style.options.x;
  let at = abs(fract(uv * tiles) - 0.5);
  let soft = blur * tiles * 1.2;
  let radius = length(at);
  let petals = cos(style.options.y * atan2(at.y, at.x + 1e-6));
  let toCorner = length(at - 0.5);
  let star = min(largest(at), 0.7071 * (at.x + at.y));

  var color = mix(style.main, style.second, inside(star - 0.27, soft));
  color = mix(color, style.main, inside(radius - 0.17 - 0.06 * petals, soft * 1.5));
  color = mix(color, style.accent, inside(radius - 0.085 + 0.03 * petals, soft * 1.5));
  color = mix(color, style.second, line(star - 0.305, 0.008, soft) + line(toCorner - 0.2, 0.012, soft));
  color = mix(color, style.accent, inside(1.0 - at.x - at.y - 0.17, soft * 1.4));
  let wear = clouds(uv, vec2f(14.0), blur, style.seed);
  let edge = (0.5 - largest(at)) / tiles;
  let grout = line(edge, 0.0012, blur);
  color *= 0.88 + 0.2 * hash(floor(uv * tiles), style.seed) + 0.22 * wear;
  let height = 0.0008 * smoothstep(0.0, 0.003 + blur, edge) + 0.0002 * wear;
  return Surface(mix(color, vec3f(0.3, 0.28, 0.25), grout), height, 1.0 - 0.4 * grout, 0.36 + 0.25 * wear + 0.5 * grout, 0.0);
}
