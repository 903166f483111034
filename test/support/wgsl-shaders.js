// Generates valid WGSL of many shapes. Each sample knows which textures its lookups can report for.
import fc from 'fast-check';

const texture = fc.constantFrom('a', 'b', 'c');
const uv = fc.constantFrom('uv', 'p', 'kept', 'at.xy / 64', 'vec2<f32>(edge, uv.y)', 'array<vec2f, 2>(uv, p)[1]');

const lookup = fc.tuple(texture, uv, fc.nat(8)).map(([name, at, kind]) => ({
  name,
  reports: kind < 7,
  code: [
    `textureSample(${name}, s, ${at})`,
    `textureSample( (${name}), s, ${at}, vec2i(1, -1), )`,
    `textureSampleBias(${name}, s, ${at}, select(0.0, 1.0, edge < 2 && edge > 1))`,
    `textureSampleGrad(${name}, s, ${at}, dpdx(uv), dpdyFine(uv))`,
    `look(${name}, s, ${at})`,
    `twice(${at}, ${name})`,
    `look(${name}, s, fwidth(${at}) /* look(a, /* ) */ */)`,
    `textureSampleLevel(${name}, s, ${at}, 0)`,
    `textureLoad(${name}, vec2u(${at}), 0)`,
  ][kind],
}));

const SIMPLE = [
  'p = p * 2 + 1.e-1;',
  '(p).x += f32((1u << 2u) >> 1u);',
  'shift(&p, edge);',
  'keep(p);',
  'if (color.a < 0.5) { discard; }',
  'cut(edge);',
  '{ let a = 2.0; var<function> b = a; p *= b; }',
  '{ let q = &p; *q = uv; }',
  'for (var c = 0; c < 2; c++) { p.y += f32(c); }',
  'loop { p.x -= 1; continuing { break if p.x < 0; } }',
  'switch i32(edge) { case 0, 1: { p = uv; } default { color.r = 0; } }',
  'if edge > 3 { RETURN } else if edge > 2 { color = vec4f(); } else { p = p.yx; }',
];

const statement = fc.oneof(
  fc.constantFrom(...SIMPLE).map((code) => ({ code })),
  fc.tuple(lookup, fc.nat(3)).map(([each, kind]) => ({
    ...each,
    code: ['color += X;', 'p = X.xy;', '_ = X;', 'if (FLAG) { color *= X; }'][kind].replace('X', each.code),
  })),
);

const INPUTS = [
  ['in: Varyings', 'let uv = in.uv; let edge = in.edge; let at = in.at;'],
  [
    '@location(0) uv: vec2f, @builtin(position) at: vec4f, @location(LAST) @interpolate(flat, either) edge: f32, @builtin(front_facing) isFront: bool,',
    '',
  ],
  ['given: Given', 'let all = given; let uv = all.uv; let edge = all.edge; let at = all.at;'],
];
const OUTPUTS = [
  ['-> @location(0) vec4f', 'return color;'],
  ['-> Colors', 'return Colors(color, color);'],
  ['-> WithDepth', 'return WithDepth(color, edge);'],
  ['-> @builtin(frag_depth) f32', 'return color.r;'],
  ['', 'return;'],
];
/** With one of these, the rewrite has to decline. */
const CLASHES = ['fn mipstreamBegin() {}', 'const round = 1;'];

export const shaders = fc
  .record({
    statements: fc.array(statement, { minLength: 1, maxLength: 8 }),
    input: fc.constantFrom(...INPUTS),
    output: fc.constantFrom(...OUTPUTS),
    hasClash: fc.nat(9).map((roll) => roll === 5),
    clashKind: fc.constantFrom(...CLASHES),
    isSeeThrough: fc.boolean(),
  })
  .map(({ statements, input, output, hasClash, clashKind, isSeeThrough }) => {
    const named = (reports) => statements.filter((each) => each.reports === reports).map(({ name }) => name);
    const code = `diagnostic(off, derivative_uniformity);
      alias Image = texture_2d<f32>;
      alias Given = Varyings;
      const LAST = 3u;
      const_assert LAST > 1;
      override FLAG: bool = true;
      @group(0) @binding(0) var a: texture_2d<f32>;
      @binding(1) @group(0) var b: Image;
      @group(0) @binding(2u) var c : texture_2d<f32,>;
      @group(0) @binding(LAST) var s: sampler;
      var<private> kept: vec2f = vec2f(0.5);
      struct Varyings { @location(0) uv: vec2f, @invariant @builtin(position) at: vec4f, @location(LAST) @interpolate(flat, either) edge: f32, };
      struct Colors { @location(0) first: vec4f, @location(1) second: vec4f }
      struct WithDepth { @location(0) color: vec4f, @builtin(frag_depth) depth: f32 }
      ${hasClash ? clashKind : ''}
      @must_use fn look(c: Image, how: sampler, uv: vec2f) -> vec4f { return textureSample(c, how, uv); }
      fn twice(uv: vec2f, a: texture_2d<f32>) -> vec4f { return look(a, s, uv) + look(a, s, 2 * uv); }
      fn shift(p: ptr<function, vec2f>, by: f32) { *p += by; }
      fn keep(value: vec2f) { kept = value; }
      fn cut(edge: f32) { if edge < 0 { discard; } }
      @compute @workgroup_size(1) fn other() {}
      @vertex fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
        return Varyings(vec2f(f32(index)), vec4f(f32(index & 1u), f32(index >> 1u), 0, 1), 1);
      }
      @fragment fn fragment(${input[0]}) ${output[0]} {
        ${input[1]}
        var p = uv;
        var color = vec4f(1);
        ${statements.map((each) => each.code.replace('RETURN', output[1])).join('\n')}
        ${output[1]}
      }`;
    const reported = [...new Set(named(true))].filter((name) => !named(false).includes(name)).sort();
    return { code, reported, hasClash, isSeeThrough };
  });
