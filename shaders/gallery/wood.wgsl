// Boards: `main` is the early wood and `second` the late. `options` are the boards across, and 1 for a chevron.
// #include surface.wgsl

fn surface(uv: vec2f, blur: f32, style: Style) -> Surface {
  let boards = style.options.x;
  let isChevron = style.options.y > 0.0;
  let along = uv.x * select(1.0, 4.0, isChevron);
  let across = (uv.y + style.options.y * 0.25 * abs(fract(along / 2.0) * 2.0 - 1.0)) * boards;
  let row = wrapped(vec2f(floor(across)), vec2f(boards)).x;
  let shifted = along + select(hash(vec2f(row), style.seed), 0.0, isChevron);
  let board = vec2f(row, wrapped(vec2f(floor(shifted)), vec2f(select(1.0, 4.0, isChevron))).x);
  let pick = hash(board, style.seed + 1.0);
  let local = vec2f(fract(shifted) * select(1.0, 0.35, isChevron) + 7.0 * pick, across / boards);

  let bend = noise(local, vec2f(3.0, 26.0), style.seed) + 0.25 * grain(local, vec2f(9.0, 90.0), blur, style.seed + 2.0);
  let rings = 0.5 + (pow(fract(5.0 * bend + 70.0 * local.y), 2.5) - 0.29) * resolved(170.0, blur);
  let pores = grain(local, vec2f(50.0, 900.0), blur, style.seed + 3.0);
  let wood = mix(style.main, style.second, 0.55 * rings + 0.35 * bend + 0.1) * (0.74 + 0.5 * pick + 0.3 * pores);
  let edge = min((0.5 - abs(fract(across) - 0.5)) / boards, (0.5 - abs(fract(shifted) - 0.5)) * select(1.0, 0.25, isChevron));
  let gap = line(edge, 0.0006, blur);
  let height = 0.0006 * smoothstep(0.0, 0.002 + blur, edge) + 0.00005 * pores;
  return Surface(wood * (1.0 - 0.8 * gap), height, 1.0 - 0.6 * gap, 0.34 + 0.12 * rings + 0.2 * pores + 0.4 * gap, 0.0);
}
