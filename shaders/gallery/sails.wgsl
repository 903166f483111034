// Boats on a bright sea.
// #include paint.wgsl

fn picture(uv: vec2f, blur: f32, palette: Palette) -> vec3f {
  let horizon = 0.52 + 0.12 * random(palette, 0.0);
  let sunX = 0.25 + 0.5 * random(palette, 1.0);
  let toSun = length((uv - vec2f(sunX, horizon - 0.13)) * vec2f(1.3, 1.0));
  let cloud = clouds(uv, vec2f(3.0, 8.0), blur, palette.seed);
  let sky = ramp(palette, 0.3 + 0.75 * uv.y + 0.5 * exp2(-6.0 * toSun) + 0.45 * smoothstep(0.0, 0.5, cloud) + inside(toSun - 0.04, 3.0 * blur));
  let near = max(uv.y - horizon, 0.0);
  let waves = clouds(vec2f((uv.x - 0.5) / (1.0 + 5.0 * near), sqrt(near)), vec2f(14.0, 44.0), 0.5 * blur, palette.seed + 4.0);
  let glitter = exp2(-abs(uv.x - sunX) / (0.05 + 0.3 * near));
  var color = mix(sky, ramp(palette, 0.3 - 0.4 * near + 0.25 * waves + glitter * (0.45 + waves)), inside(horizon - uv.y, blur));
  for (var boat = 0.0; boat < 3.0; boat += 1.0) {
    let size = 0.07 + 0.075 * boat * boat;
    let at = (uv - vec2f(0.15 + 0.7 * fract(random(palette, 2.0) + 0.38 * boat), horizon + 0.55 * size - 0.02)) / size;
    let belly = (1.0 + at.y) * (0.36 - 0.2 * at.y);
    let sails = max(max(at.y + 0.06, -1.0 - at.y), max(max(at.x - belly, -at.x - 0.55 * belly), 0.008 - abs(at.x)));
    let hull = max(abs(at.y - 0.02) - 0.045, abs(at.x - 0.05) - 0.36 + at.y);
    color *= 1.0 - 0.45 * inside(max(-at.y, abs(at.x + 0.3 * waves) - 0.32 + 0.6 * at.y), 0.1);
    color = mix(color, mix(palette.pale, palette.bright, saturate(0.5 - 2.0 * at.x)), inside(sails, blur / size));
    color = mix(color, palette.dark, inside(hull, blur / size));
  }
  return color;
}
