// Veined stone: `main` and `second` alternate, with `accent` veins. `options` are the slabs across (0 for one
// block), and 1 to lay them diagonally.
// #include surface.wgsl

fn surface(uv: vec2f, blur: f32, style: Style) -> Surface {
  let slabs = style.options.x;
  let place = mix(uv, vec2f(uv.x + uv.y, uv.x - uv.y), style.options.y) * slabs;
  let slab = wrapped(floor(place), vec2f(max(slabs, 1.0)));
  let at = uv + vec2f(hash(slab, style.seed), hash(slab, style.seed + 1.0));
  let drift = clouds(at, vec2f(4.0), blur, style.seed);
  let mottle = clouds(at + 0.12 * drift, vec2f(9.0), blur, style.seed + 5.0);
  let wide = abs(fract(2.0 * at.x + at.y + 0.9 * drift + 0.2 * mottle) - 0.5);
  let fine = abs(fract(3.0 * at.y - 2.0 * at.x + 0.7 * mottle + drift) - 0.5);
  let soften = 1.0 + 250.0 * blur;
  let veins = (0.75 * exp2(-70.0 * wide / soften) + 0.5 * exp2(-130.0 * fine / soften)) / soften + 0.3 * exp2(-9.0 * wide);
  let stone = select(style.main, style.second, fract(0.5 * (slab.x + slab.y)) > 0.25) * (1.0 + 0.25 * mottle);
  let edge = select(1.0, (0.5 - largest(abs(fract(place) - 0.5))) / max(slabs, 1.0), slabs > 0.0);
  let joint = line(edge, 0.0008, blur * (1.0 + 0.4 * style.options.y));
  let color = mix(mix(stone, style.accent, saturate(veins * (0.9 + mottle))), vec3f(0.1, 0.09, 0.08), joint);
  return Surface(color, 0.0005 * smoothstep(0.0, 0.002 + blur, edge), 1.0 - 0.4 * joint, 0.17 + 0.15 * veins + 0.6 * joint, 0.0);
}
