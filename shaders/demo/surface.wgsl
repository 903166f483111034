// Draws a glTF material. The file that includes this one defines `beginSurface`, `sampleImage` and `colorOf`.
// #include frame.wgsl
// #include material.wgsl
// #include lighting.wgsl

const VIEW_SHADED = 0u;
const VIEW_ALBEDO = 1u;
override view = VIEW_SHADED;

// A lightmap's white stands for this many times the sky's light.
const LIGHTMAP_RANGE = 4.0;

// One bit for each slot that has a texture.
override slotMask = 0u;
override isCutOut = false;
override isBlended = false;
override isUnlit = false;
override hasNormals = true;
override hasTangents = false;
override hasColors = false;

struct Fragment {
  @builtin(position) clip: vec4f,
  @location(0) position: vec3f,
  @location(1) normal: vec3f,
  @location(2) tangent: vec4f,
  @location(3) color: vec4f,
  @location(4) uvs: vec4f,
}

@vertex
fn place(vertex: Vertex, @builtin(instance_index) instance: u32) -> Fragment {
  let transform = instances[instance].transform;
  let position = transform * vec4f(vertex.position, 1.0);
  let axes = mat3x3f(transform[0].xyz, transform[1].xyz, transform[2].xyz);
  // The cofactors are the inverse transpose, up to the determinant, whose sign must be undone.
  let cofactors = mat3x3f(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
  let handedness = sign(dot(axes[0], cofactors[0]));
  return Fragment(
    frame.viewProjection * position,
    position.xyz,
    unit(handedness * (cofactors * vertex.normal)),
    vec4f(unit(axes * vertex.tangent.xyz), handedness * vertex.tangent.w),
    vertex.color,
    vec4f(vertex.uv0, vertex.uv1));
}

// Like normalize, but zero stays zero.
fn unit(vector: vec3f) -> vec3f {
  return vector * inverseSqrt(max(dot(vector, vector), 1e-36));
}

fn has(slot: u32) -> bool {
  return (slotMask & (1u << slot)) != 0u;
}

fn sampleSlot(slot: u32, image: texture_2d<f32>, imageSampler: sampler, uvs: vec4f) -> vec4f {
  if (!has(slot)) {
    return vec4f(1.0);
  }
  return sampleImage(slot, image, imageSampler, slotUv(slot, uvs));
}

fn applyNormalMap(fragment: Fragment, normal: vec3f, side: f32) -> vec3f {
  let texel = sampleSlot(SLOT_NORMAL, normalTexture, normalSampler, fragment.uvs).xyz * 2.0 - 1.0;
  var tangent = unit(fragment.tangent.xyz) * side;
  var bitangent = cross(normal, tangent) * sign(fragment.tangent.w) * side;
  if (!hasTangents) {
    // The directions in which u grows and v shrinks, from how both change across the screen.
    let uv = slotUv(SLOT_NORMAL, fragment.uvs);
    let acrossY = cross(normal, dpdy(fragment.position));
    let acrossX = cross(dpdx(fragment.position), normal);
    tangent = side * unit(acrossY * dpdx(uv.x) + acrossX * dpdy(uv.x));
    bitangent = -side * unit(acrossY * dpdx(uv.y) + acrossX * dpdy(uv.y));
  }
  return unit((tangent * texel.x + bitangent * texel.y) * material.normalScale + normal * texel.z);
}

fn readSurface(fragment: Fragment, isFront: bool) -> Surface {
  beginSurface(fragment.clip);
  let uvs = fragment.uvs;
  let side = select(-1.0, 1.0, isFront);
  var surface: Surface;
  let tint = material.baseColor * select(vec4f(1.0), fragment.color, hasColors);
  surface.color = tint * sampleSlot(SLOT_BASE_COLOR, baseColorTexture, baseColorSampler, uvs);
  surface.position = fragment.position;
  surface.smoothNormal = unit(fragment.normal) * side;
  if (!hasNormals) {
    surface.smoothNormal = unit(cross(dpdy(fragment.position), dpdx(fragment.position)));
  }
  surface.normal = surface.smoothNormal;
  if (has(SLOT_NORMAL)) {
    surface.normal = applyNormalMap(fragment, surface.smoothNormal, side);
  }
  let packed = sampleSlot(SLOT_METALLIC_ROUGHNESS, metallicRoughnessTexture, metallicRoughnessSampler, uvs);
  surface.metallic = material.metallic * packed.b;
  surface.roughness = material.roughness * packed.g;
  surface.emissive = material.emissive * sampleSlot(SLOT_EMISSIVE, emissiveTexture, emissiveSampler, uvs).rgb;
  let occlusion = sampleSlot(SLOT_OCCLUSION, occlusionTexture, occlusionSampler, uvs).r;
  let lightmap = sampleSlot(SLOT_LIGHTMAP, lightmapTexture, lightmapSampler, uvs).rgb;
  surface.ambient = mix(1.0, occlusion, material.occlusionStrength) * lightmap * select(1.0, LIGHTMAP_RANGE, has(SLOT_LIGHTMAP));
  return surface;
}

fn litColor(surface: Surface) -> vec3f {
  if (view == VIEW_ALBEDO || isUnlit) {
    return surface.color.rgb;
  }
  return toneMap(shade(surface));
}

@fragment
fn paint(fragment: Fragment, @builtin(front_facing) isFront: bool) -> @location(0) vec4f {
  let surface = readSurface(fragment, isFront);
  let color = colorOf(surface);
  if (isCutOut && surface.color.a < material.alphaCutoff) {
    discard;
  }
  return vec4f(color, select(1.0, surface.color.a, isBlended));
}
