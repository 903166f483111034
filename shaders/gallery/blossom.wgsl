// Dahlias in a vase.
// #include paint.wgsl

fn picture(uv: vec2f, blur: f32, palette: Palette) -> vec3f {
  let at = (uv - 0.5) * vec2f(0.8, 1.0);
  let backdrop = clouds(uv, vec2f(3.0), blur, palette.seed);
  var color = ramp(palette, 0.2 - 0.3 * length(at + 0.12) + 0.1 * backdrop);
  color = mix(color, vec3f(0.16, 0.07, 0.03) * (1.0 + backdrop) * saturate(0.3 + 3.5 * length(at - vec2f(0.1, 0.42))), inside(0.35 - at.y, blur));
  let waist = 0.085 + 0.045 * sin(17.0 * at.y - 3.4);
  let glaze = mix(palette.pale, palette.middle, line(fract(14.0 * at.y) - 0.5, 0.12, 14.0 * blur));
  color = mix(color, glaze * (0.2 + 0.75 * exp2(-2.5 * (at.x / waist + 0.35) * (at.x / waist + 0.35))), inside(max(abs(at.x) - waist, abs(at.y - 0.26) - 0.17), blur));
  let leaves = noise(uv, vec2f(19.0), palette.seed + 3.0);
  color = mix(color, vec3f(0.03, 0.09, 0.03) * (1.0 + 1.6 * leaves), inside(length(at + vec2f(0.0, 0.12)) - 0.26 - 0.17 * leaves, 3.0 * blur));
  for (var bloom = 8.0; bloom >= 0.0; bloom -= 1.0) {
    let turn = 2.4 * bloom + TAU * random(palette, 0.0);
    let offset = at + vec2f(0.0, 0.12) - 0.08 * sqrt(bloom) * vec2f(cos(turn), sin(turn));
    let size = 0.062 + 0.03 * random(palette, bloom + 1.0);
    if (length(offset) < size + blur) {
      let radius = length(offset) / size;
      let rows = 3.0 * radius + 0.75 * (1.0 - abs(sin(6.0 * atan2(offset.y, offset.x + 1e-6) + turn)));
      let petal = ramp(palette, 0.55 + 0.45 * random(palette, bloom + 20.0)) * (0.72 + (0.7 * fract(rows) - 0.35) * resolved(30.0, blur));
      color = mix(color, mix(petal, vec3f(0.5, 0.25, 0.02), inside(radius - 0.17, blur / size)), inside(rows - 3.0, 4.0 * blur / size));
    }
  }
  return color;
}
