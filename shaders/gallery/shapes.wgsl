// A grid of quarter circles, discs and stripes.
// #include paint.wgsl

fn picture(uv: vec2f, blur: f32, palette: Palette) -> vec3f {
  let grid = select(vec2f(3.0, 4.0), vec2f(4.0, 5.0), random(palette, 0.0) > 0.5);
  let cell = clamp(floor(uv * grid), vec2f(), grid - 1.0);
  let turned = vec2f(hash(cell, palette.seed + 1.0), hash(cell, palette.seed + 2.0)) > vec2f(0.5);
  let at = abs(uv * grid - cell - select(vec2f(), vec2f(1.0), turned));
  let soft = blur * grid.y;
  let kind = hash(cell, palette.seed + 3.0);
  let ground = floor(4.0 * hash(cell, palette.seed + 4.0));
  let figure = (ground + 1.0 + floor(3.0 * hash(cell, palette.seed + 5.0))) % 4.0;
  var shape = inside(length(at) - 1.0, soft) - select(0.0, inside(length(at) - 0.5, soft), kind < 0.2);
  shape = select(shape, inside(length(at - 0.5) - 0.36, soft), kind > 0.5);
  shape = select(shape, inside(at.x - at.y, soft * 1.4), kind > 0.68);
  shape = select(shape, inside(abs(fract(4.0 * length(at)) - 0.5) - 0.25, 4.0 * soft) * inside(length(at) - 1.0, soft), kind > 0.82);
  return mix(ramp(palette, ground / 3.0), ramp(palette, figure / 3.0), shape);
}
