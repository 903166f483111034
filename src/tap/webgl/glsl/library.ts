// Joined to an app's own shaders to make their twins. It is shaders/tap.wgsl and shaders/lod.wgsl in GLSL, and those give the reasons.
import { PIXEL_SLOTS } from '../../../backends/webgl/tallies.ts';
import { LOD_STEPS, MIN_LOD } from '../../../model/feedback-format.ts';

/** The last of a report's four numbers is its slot, plus these times its anisotropy and its mip filter. It is -1 for no report. */
export const ANISOTROPY_FACTOR = 16;
export const FILTER_FACTOR = 1024;
export const FILTER_CODES = { linear: 0, nearest: 1, none: 2 };

/** `mipstreamPlace` scales and shifts the view into its part of the target. */
export const vertexMain = (hasPoints: boolean): string => `
uniform highp mat4 mipstreamLatch;
uniform highp vec4 mipstreamPlace;
uniform highp vec3 mipstreamView;
void main() {
  mipstreamMain();
  gl_Position = mipstreamLatch * gl_Position;
  gl_Position.xy = gl_Position.xy * mipstreamPlace.xy + mipstreamPlace.zw * gl_Position.w;
  ${hasPoints ? 'gl_PointSize /= mipstreamView.z;' : ''}
}`;

const lookupsFor = (type: string, place: string, step: string, note: (x: string, y: string) => string): string => `
vec4 mipstreamLookup(int index, highp ${type} image, ${place} at, float bias) {
  mipstreamNote(index, ${note(`mipstreamDx(${step}(at))`, `mipstreamDy(${step}(at))`)}, bias);
  return texture(image, at, bias - log2(mipstreamView.z));
}
vec4 mipstreamLookup(int index, highp ${type} image, ${place} at) { return mipstreamLookup(index, image, at, 0.0); }
vec4 mipstreamLookupGrad(int index, highp ${type} image, ${place} at, ${step} x, ${step} y) {
  mipstreamNote(index, ${note('x', 'y')}, 0.0);
  return textureGrad(image, at, x, y);
}`;

/**
 * `mipstreamView` is the place in the app's target of this one's corner, and then the scale. `mipstreamDraw` is the
 * material, and for a see-through surface the count of lanes, its lane, and whether they are crowded.
 */
export const fragmentHead = (samplerCount: number): string => `
precision highp float;
precision highp int;
#define mipstreamDx(value) (dFdx(value) / mipstreamView.z)
#define mipstreamDy(value) (dFdy(value) / mipstreamView.z)
#define mipstreamWidth(value) (fwidth(value) / mipstreamView.z)
uniform vec3 mipstreamView;
uniform uvec4 mipstreamDraw;
uniform vec4 mipstreamReports[${samplerCount}];
layout(location = 0) out uvec4 mipstreamOutput;
vec4 mipstreamColor;
vec4 mipstreamFragCoord;
uint mipstreamCodes[${samplerCount}];
bool mipstreamHasSampled;
uint mipstreamHash(uint seed) {
  uint bits = uint(gl_FragCoord.x) * 0x9e3779b1u + uint(gl_FragCoord.y) * 0x85ebca77u + seed * 0xc2b2ae3du;
  bits = (bits ^ (bits >> 15u)) * 0x2c1b3c6du;
  return ((bits ^ (bits >> 13u)) * 0x297a2d39u) >> 16u;
}
bool mipstreamDrops() { return !mipstreamHasSampled || (mipstreamHash(0u) & 7u) != 0u; }
void mipstreamNote(int index, vec2 uvDx, vec2 uvDy, float bias) {
  int at = max(index, 0);
  vec4 report = mipstreamReports[at];
  if (index < 0 || report.w < 0.0) return;
  vec2 dx = clamp(uvDx * report.xy, -1e9, 1e9);
  vec2 dy = clamp(uvDy * report.xy, -1e9, 1e9);
  vec2 squares = vec2(dot(dx, dx), dot(dy, dy));
  float ownAxis = 0.5 * (squares.x + squares.y + length(vec2(squares.x - squares.y, 2.0 * dot(dx, dy))));
  vec2 majors = max(vec2(max(squares.x, squares.y), ownAxis), 1e-20);
  float area = dx.x * dy.y - dx.y * dy.x;
  float anisotropy = float(int(report.w) % ${FILTER_FACTOR} / ${ANISOTROPY_FACTOR});
  vec2 lods = 0.5 * log2(max(area / majors * area, majors / (anisotropy * anisotropy)));
  float exact = min(lods.x, lods.y) + bias + report.z;
  int mips = int(report.w) / ${FILTER_FACTOR};
  float lod = mips == ${FILTER_CODES.linear} ? exact : mips == ${FILTER_CODES.nearest} ? round(exact) : 0.0;
  mipstreamCodes[at] = max(mipstreamCodes[at], 255u - uint(clamp(int((lod + 0.01 - float(${MIN_LOD})) * float(${LOD_STEPS})), 0, 254)));
  mipstreamHasSampled = true;
}
vec2 mipstreamFaceStep(vec3 direction, vec3 change) {
  vec3 size = direction * direction;
  bool isX = size.x >= size.y && size.x >= size.z;
  bool isY = size.y >= size.z;
  vec3 turned = isX ? direction.yzx : isY ? direction.zxy : direction;
  vec3 turnedChange = isX ? change.yzx : isY ? change.zxy : change;
  return 0.5 * (turnedChange.xy * turned.z - turned.xy * turnedChange.z) / max(turned.z * turned.z, 1e-30);
}
${lookupsFor('sampler2D', 'vec2', 'vec2', (x, y) => `${x}, ${y}`)}
${lookupsFor('sampler2DArray', 'vec3', 'vec2', (x, y) => `${x}, ${y}`)}
${lookupsFor('samplerCube', 'vec3', 'vec3', (x, y) => `mipstreamFaceStep(at, ${x}), mipstreamFaceStep(at, ${y})`)}
`;

export const fragmentMain = (samplerCount: number): string => `
precision highp float;
precision highp int;
void main() {
  mipstreamFragCoord = vec4(gl_FragCoord.xy * mipstreamView.z + mipstreamView.xy, gl_FragCoord.zw);
  mipstreamHasSampled = false;
  for (int at = 0; at < ${samplerCount}; at++) mipstreamCodes[at] = 0u;
  mipstreamMain();
  bool isInLane = mipstreamHash(1u) % max(mipstreamDraw.y, 1u) == mipstreamDraw.z;
  if (!isInLane || (mipstreamHash(2u + mipstreamDraw.x) & mipstreamDraw.w) != 0u) discard;
  uvec3 words = uvec3(0u);
  for (int at = 0; at < ${samplerCount}; at++) {
    uint slot = uint(max(mipstreamReports[at].w, 0.0)) % ${ANISOTROPY_FACTOR}u;
    uint shift = 8u * (slot & 3u);
    uvec3 old = (words >> shift) & 255u;
    uvec3 own = uvec3(equal(uvec3(slot / ${PIXEL_SLOTS / 3}u), uvec3(0u, 1u, 2u))) * mipstreamCodes[at];
    words += (max(old, own) - old) << shift;
  }
  mipstreamOutput = uvec4(words, mipstreamDraw.x);
}`;
