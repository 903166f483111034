// Metallic-roughness shading under a sun and a sky.

@group(0) @binding(2) var shadowMap: texture_depth_2d;
@group(0) @binding(3) var shadowSampler: sampler_comparison;

const PI = 3.14159265;

struct Surface {
  position: vec3f,
  // Of the mesh, before any normal map.
  smoothNormal: vec3f,
  normal: vec3f,
  color: vec4f,
  metallic: f32,
  roughness: f32,
  emissive: vec3f,
  // Multiplies the light of the sky: occlusion, and any lightmap.
  ambient: vec3f,
}

fn sunVisibility(surface: Surface) -> f32 {
  // Looking up from a little outside the surface keeps it from shadowing itself.
  let lifted = surface.position + frame.shadowTexel * (2.0 * surface.smoothNormal + frame.sunDirection);
  let clip = frame.sunProjection * vec4f(lifted, 1.0);
  let uv = clip.xy * vec2f(0.5, -0.5) + 0.5;
  let reach = 0.7 / f32(textureDimensions(shadowMap).x);
  let depth = min(clip.z, 1.0);
  return 0.25 * (
    textureSampleCompareLevel(shadowMap, shadowSampler, uv + reach * vec2f(1.0, 0.4), depth) +
    textureSampleCompareLevel(shadowMap, shadowSampler, uv + reach * vec2f(-0.4, 1.0), depth) +
    textureSampleCompareLevel(shadowMap, shadowSampler, uv + reach * vec2f(-1.0, -0.4), depth) +
    textureSampleCompareLevel(shadowMap, shadowSampler, uv + reach * vec2f(0.4, -1.0), depth));
}

fn fifthPower(x: f32) -> f32 {
  return x * x * x * x * x;
}

fn shade(surface: Surface) -> vec3f {
  let normal = surface.normal;
  let toEye = normalize(frame.eye - surface.position);
  let halfway = normalize(toEye + frame.sunDirection);
  let facingEye = clamp(dot(normal, toEye), 1e-3, 1.0);
  let facingSun = saturate(dot(normal, frame.sunDirection));
  let roughness = clamp(surface.roughness, 0.06, 1.0);
  let diffuse = surface.color.rgb * (1.0 - surface.metallic);
  let reflectance = mix(vec3f(0.04), surface.color.rgb, surface.metallic);

  // GGX with an approximate Smith visibility term, and Schlick's Fresnel.
  let alpha = roughness * roughness;
  let alignment = saturate(dot(normal, halfway));
  let spread = alignment * alignment * (alpha * alpha - 1.0) + 1.0;
  let distribution = alpha * alpha / (PI * spread * spread);
  let visibility = 0.5 / mix(2.0 * facingSun * facingEye + 1e-4, facingSun + facingEye, alpha);
  let fresnel = mix(reflectance, vec3f(1.0), fifthPower(1.0 - saturate(dot(toEye, halfway))));
  let sunlit = ((1.0 - fresnel) * diffuse / PI + fresnel * distribution * visibility) * facingSun;

  let grazing = mix(reflectance, max(vec3f((1.0 - roughness) * (1.0 - roughness)), reflectance), fifthPower(1.0 - facingEye));
  let reflected = grazing * environment(reflect(-toEye, normal), roughness);
  // Leaning the sky's light towards the sun keeps relief visible on walls and floors in the shade.
  let skylit = diffuse * environment(normal, 1.0) * (0.85 + 0.25 * dot(normal, frame.sunDirection));
  return sunlit * frame.sunColor * sunVisibility(surface) + (skylit + reflected) * surface.ambient + surface.emissive;
}
