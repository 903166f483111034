// Silk damask: a `second` figure on a `main` ground, with `accent` threads. `options` are the repeats and the leaves.
// #include surface.wgsl

fn surface(uv: vec2f, blur: f32, style: Style) -> Surface {
  let repeats = vec2f(style.options.x, style.options.x - 1.0);
  let place = uv * repeats;
  let soft = blur * repeats.x * 2.0;
  // Ogees: two mirrored waves that touch, with a palmette in each space between them.
  let toWave = abs(fract(place.x) - 0.5) - 0.25 - 0.235 * cos(TAU * (fract(place.y) - 0.5));
  let at = fract(place + select(0.5, 0.0, toWave < 0.0)) - 0.5;
  let fromStem = vec2f(abs(at.x), 0.13 - at.y);
  let angle = atan2(fromStem.x + 1e-6, fromStem.y);
  let leaf = abs(cos(style.options.y * angle));
  let outline = length(fromStem) - (0.1 + 0.3 * exp2(-0.7 * angle * angle)) * (0.5 + 0.5 * sqrt(leaf));
  let palmette = inside(outline, soft) - line(outline + 0.035, 0.007, soft);
  let figure = saturate(palmette + line(abs(toWave) - 0.022, 0.011, soft));

  let threads = sin(TAU * 480.0 * uv) * resolved(700.0, blur);
  let weave = mix(threads.x, threads.y, figure);
  let slubs = grain(uv, vec2f(12.0, 500.0), blur, style.seed) + 0.6 * noise(uv, vec2f(5.0), style.seed);
  let silk = mix(mix(style.main, style.second, figure), style.accent, 0.7 * inside(length(fromStem) - 0.025, soft));
  return Surface(silk * (1.0 + 0.12 * weave + 0.2 * slubs), 0.0003 * figure + 0.00005 * weave, 1.0, 0.85 - 0.35 * figure, 0.0);
}
