// Trowelled plaster, or with `options.x` at 1, hammered metal. It varies from `main` to `second`.
// #include surface.wgsl

fn surface(uv: vec2f, blur: f32, style: Style) -> Surface {
  let metallic = style.options.x;
  let patches = clouds(uv, vec2f(6.0), blur, style.seed);
  let sand = grain(uv, vec2f(500.0), blur, style.seed);
  let dents = grain(uv, vec2f(60.0), blur, style.seed + 4.0);
  let color = mix(style.main, style.second, saturate(0.5 + patches)) * (1.0 + 0.08 * sand);
  let height = 0.002 * patches + 0.00012 * sand + (0.0003 + 0.0016 * metallic) * dents;
  return Surface(color, height, 1.0, mix(0.85, 0.36, metallic) + 0.2 * patches, 0.9 * metallic);
}
