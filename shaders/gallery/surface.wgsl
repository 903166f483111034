// Turns a pattern's `surface` function into one of its three maps. A constant MAP says which.
// #include noise.wgsl

const MAP_COLOR = 0;
const MAP_NORMAL = 1;
const MAP_ORM = 2;

// Three colours, a random seed, and two numbers whose meaning is the pattern's own.
struct Style {
  main: vec3f,
  second: vec3f,
  accent: vec3f,
  seed: f32,
  options: vec2f,
}

struct Surface {
  color: vec3f,
  // In UV units.
  height: f32,
  occlusion: f32,
  roughness: f32,
  metallic: f32,
}

fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f {
  let style = Style(p[0].rgb, p[1].rgb, p[2].rgb, p[3].x, p[3].yz);
  let blur = largest(texelSize);
  let here = surface(uv, blur, style);
  if (MAP == MAP_COLOR) {
    return vec4f(here.color, 1.0);
  }
  if (MAP == MAP_ORM) {
    return vec4f(here.occlusion, here.roughness, here.metallic, 1.0);
  }
  let right = surface(uv + vec2f(blur, 0.0), blur, style).height;
  let above = surface(uv - vec2f(0.0, blur), blur, style).height;
  return vec4f(0.5 + 0.5 * normalize(vec3f(here.height - right, here.height - above, blur)), 1.0);
}
