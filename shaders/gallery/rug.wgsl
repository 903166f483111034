// A knotted rug, once across the texture: a `main` field, a `second` border and medallion, `accent` figures.
// `options.x` is the medallion's lobes.
// #include surface.wgsl

fn rosette(place: vec2f, soft: f32) -> vec2f {
  let at = fract(place) - 0.5;
  let bloom = length(at) - 0.27 - 0.09 * cos(8.0 * atan2(at.y, at.x + 1e-6));
  return vec2f(inside(bloom, soft), inside(abs(at.x) + abs(at.y) - 0.16, soft));
}

fn surface(uv: vec2f, blur: f32, style: Style) -> Surface {
  let knots = 420.0;
  let at = abs(select(uv, (floor(uv * knots) + 0.5) / knots, blur * knots < 1.0) - 0.5);
  let soft = max(blur, 0.5 / knots);
  let ivory = vec3f(0.62, 0.53, 0.38);
  let rim = largest(at);
  let lobes = cos(style.options.x * atan2(at.y, at.x + 1e-6));
  let medallion = min(length(at) * (1.0 + 0.09 * lobes), length(at - 0.36) * (1.0 + 0.05 * lobes) + 0.07);

  let small = rosette(at * 25.0, soft * 30.0) * resolved(25.0, blur);
  var color = mix(mix(style.main, style.accent, 0.55 * small.x), style.second, small.y);
  color = mix(color, mix(style.second, ivory, 0.6 * small.y), inside(medallion - 0.2, soft));
  color = mix(color, mix(ivory, style.main, small.x), inside(medallion - 0.125, soft));
  color = mix(color, style.main, inside(medallion - 0.06, soft));
  color = mix(color, style.accent, line(medallion - 0.2, 0.004, soft) + line(medallion - 0.125, 0.003, soft) + inside(medallion - 0.02, soft));
  let large = rosette(at * 13.0, soft * 16.0);
  color = mix(color, mix(mix(style.second, style.accent, large.x), style.main, large.y), inside(0.385 - rim, soft));
  let guards = abs(rim - 0.423) - 0.052;
  color = mix(color, mix(ivory, style.main, small.x), line(guards, 0.013, soft));
  color = mix(color, style.second, line(abs(guards) - 0.014, 0.002, soft) + inside(0.488 - rim, soft));
  let pile = grain(uv, vec2f(840.0), blur, style.seed);
  let dyeLots = grain(uv, vec2f(2.0, 60.0), blur, style.seed);
  return Surface(color * (1.0 + 0.45 * pile + 0.25 * dyeLots), 0.0004 * pile, 1.0, 0.97, 0.0);
}
