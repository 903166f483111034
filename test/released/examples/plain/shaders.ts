import { samplingWgsl } from 'mipstream';

const wgsl = `fn texel(uv: vec2f, texelSize: vec2f, p: array<vec4f, 4>) -> vec4f {
  let rings = sin(600.0 * length(uv - 0.5)) * saturate(1.5 - 300.0 * texelSize.x);
  return vec4f((0.55 + 0.4 * cos(p[0].x + vec3f(0, 2, 4))) * (0.8 + 0.2 * rings), 1);
}`;

/** Fine rings, in a colour that the first parameter picks. */
export const RINGS = { width: 2048, height: 2048, format: 'rgba8unorm', wgsl } as const;

/** Samples through mipstream, and writes its feedback. The instance index carries the material's id. */
export const PANEL_SHADER = `${samplingWgsl(1)}
  @group(0) @binding(0) var<uniform> viewProjection: mat4x4f;
  @group(0) @binding(1) var image: texture_2d<f32>;
  @group(0) @binding(2) var imageSampler: sampler;
  struct Point { @builtin(position) clip: vec4f, @location(0) uv: vec2f, @location(1) @interpolate(flat) panel: u32 }
  struct Targets { @location(0) color: vec4f, @location(1) feedback: vec2u }
  @vertex fn place(@builtin(vertex_index) corner: u32, @builtin(instance_index) panel: u32) -> Point {
    let uv = vec2f(vec2u(corner & 1, corner >> 1));
    return Point(viewProjection * vec4f(2 * uv.x - 1, 0, 2 * (uv.y + f32(panel)), 1), uv, panel);
  }
  @fragment fn paint(point: Point) -> Targets {
    mipstreamBegin(point.panel, point.clip);
    let color = mipstreamSample(0, image, imageSampler, point.uv);
    return Targets(color, mipstreamFeedback());
  }`;
