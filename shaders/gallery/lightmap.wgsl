// The light on one side of a room: dim in the corners, with a warm pool under each lamp.
// p[0] is the surface's size in metres, the daylight's strength, and the lamps' height above its lower edge.
// p[1] is where up to four lamps are along it (negative for none). p[2] is a place where furniture stands, in
// metres from the centre and mirrored through it, and the radius of its shadow.

fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f {
  let size = p[0].xy;
  let at = uv * size;
  let toEdge = max(min(at, size - at), vec2f());
  let corners = (1.0 - 0.55 * exp2(-2.2 * toEdge)) * (1.0 - 0.3 * exp2(-0.5 * toEdge));
  var light = p[0].z * corners.x * corners.y * vec3f(1.0, 0.9, 0.76);
  for (var lamp = 0; lamp < 4; lamp++) {
    let below = p[0].w - at.y;
    let aside = (at.x - p[1][lamp]) / (0.25 + 0.42 * max(below, 0.0));
    let cone = exp2(-1.6 * aside * aside) * smoothstep(0.0, 0.7, below) * exp2(-0.42 * below * below / 2.0);
    light += select(0.0, 0.62, p[1][lamp] >= 0.0) * cone * vec3f(1.0, 0.74, 0.44);
  }
  let fromCentre = at - 0.5 * size;
  let toFurniture = min(length(fromCentre - p[2].xy), length(fromCentre + p[2].xy));
  light *= select(1.0, mix(0.2, 1.0, smoothstep(0.4 * p[2].z, 1.3 * p[2].z + 0.001, toFurniture)), p[2].z > 0.0);
  return vec4f(light, 1.0);
}
