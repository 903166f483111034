import { context, dFdx, dFdy, Fn, float, uniform, uv, vec3, wgsl, wgslFn } from 'three/tsl';
import { type Node, type NodeBuilder, type Texture, type TextureNode, Vector2, Vector4 } from 'three/webgpu';
import shader from '../../shaders/three.wgsl';
import { StreamedMap } from './streamed-map.ts';

const library = [wgsl(shader.code)];

const biasFor = wgslFn(
  `fn mipstreamBiasFor(uvDx: vec2f, uvDy: vec2f, map: vec4f, levels: vec2f) -> f32 {
    return map.w + mipstreamFadeBias(mipstreamMapLod(uvDx, uvDy, map), levels.x, levels.y);
  }`,
  library,
);
export const reportFor = wgslFn(
  `fn mipstreamReportFor(uvDx: vec2f, uvDy: vec2f, map: vec4f, scale: f32) -> u32 {
    return mipstreamEncodeLod(mipstreamMapLod(uvDx / scale, uvDy / scale, map));
  }`,
  library,
);
export const seesThrough = wgslFn(
  `fn mipstreamSeesThroughAt(material: u32, pixel: vec2f) -> bool {
    return mipstreamSeesThrough(material, vec4f(pixel, 0.0, 0.0));
  }`,
  library,
);

const streamedOf = (map: Texture) => (map instanceof StreamedMap ? map.shared?.texture : undefined);

/** The arguments that describe one map's footprint. `current` is asked for each object, since programs are shared. */
export function footprintOf(current: () => Texture): { uvDx: Node; uvDy: Node; map: Node } {
  const matrix = uniform(current().matrix).onObjectUpdate(() => {
    if (current().matrixAutoUpdate) current().updateMatrix();
    return current().matrix;
  });
  const info = new Vector4();
  const map = uniform(info).onObjectUpdate(() => {
    const streamed = streamedOf(current());
    return info.set(
      streamed?.width ?? 1,
      streamed?.height ?? 1,
      Math.max(1, current().anisotropy),
      streamed?.lodBias ?? 0,
    );
  });
  const at = matrix.mul(vec3(uv(current().channel), 1)).xy;
  return { uvDx: dFdx(at), uvDy: dFdy(at), map };
}

/** Built anew for each program. It is 0 for a map that does not stream. */
function fadeBias(node: TextureNode): Node {
  return Fn((builder: NodeBuilder) => {
    const { material, shaderStage } = builder as NodeBuilder & { shaderStage: string };
    if (shaderStage !== 'fragment' || !hasFade(material)) return float(0);
    const state = new Vector2();
    const levels = uniform(state).onObjectUpdate(() => {
      const streamed = streamedOf(node.value);
      return state.set(streamed?.shownLevel ?? 0, streamed?.residentLevel ?? 0);
    });
    return biasFor({ ...footprintOf(() => node.value), levels });
  })();
}

/**
 * As a material's `contextNode`, it gives each of the material's maps a bias. three asks for a gradient just before
 * it reads a texture node's bias, and that is the one hook that every built-in map passes.
 */
export const fadeContext = context({
  getTextureGradient(node: TextureNode, builder: NodeBuilder) {
    const isMap = Object.values(builder.material).includes(node.value) && node.value.constructor === StreamedMap;
    if (isMap) node.biasNode = fadeBias(node) as TextureNode['biasNode'];
    return null;
  },
});

function hasFade(material: object | null): boolean {
  return (material as { contextNode?: unknown } | null)?.contextNode === fadeContext;
}
