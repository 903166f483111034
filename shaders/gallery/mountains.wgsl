// Ridges in mist, above a lake.
// #include paint.wgsl

fn picture(uv: vec2f, blur: f32, palette: Palette) -> vec3f {
  let shore = 0.68 + 0.12 * random(palette, 0.0);
  let depth = max(uv.y - shore, 0.0);
  let ripples = grain(uv, vec2f(14.0, 170.0), blur, palette.seed) * min(1.0, 12.0 * depth);
  let at = vec2f(uv.x + 0.03 * ripples, uv.y - 2.6 * depth);
  let toSun = length((at - vec2f(0.2 + 0.6 * random(palette, 1.0), 0.24)) * vec2f(1.3, 1.0));
  let cloud = clouds(at, vec2f(2.0, 9.0), blur, palette.seed);
  var color = ramp(palette, 0.42 + 0.9 * at.y + 0.4 * exp2(-7.0 * toSun) + 0.28 * cloud);
  color = mix(color, palette.pale * 1.15, inside(toSun - 0.05, blur * 3.0));
  for (var ridge = 0.0; ridge < 4.0; ridge += 1.0) {
    let crest = mix(0.38, shore - 0.05, ridge / 3.0) + (0.24 - 0.03 * ridge) * clouds(vec2f(0.5 * at.x, 0.0), vec2f(7.0, 1.0), blur, palette.seed + 7.0 * ridge);
    let mist = saturate(3.0 * (at.y - crest));
    color = mix(color, ramp(palette, 0.42 - 0.135 * ridge + 0.2 * mist + 0.05 * cloud), inside(crest - at.y, blur));
  }
  return mix(color, mix(color, palette.middle, 0.25) * (0.85 + 0.4 * ripples), inside(shore - uv.y, blur));
}
