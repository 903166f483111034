// The tap's reading and rewriting of WGSL, as text. That the result compiles is tested in tap.browser.test.js.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import library from '../../../shaders/tap.wgsl';
import { parseModule } from '../../../src/tap/webgpu/wgsl/module.ts';
import { readProgram } from '../../../src/tap/webgpu/wgsl/program.ts';
import { rewrite } from '../../../src/tap/webgpu/wgsl/rewrite.ts';
import { readStage } from '../../../src/tap/webgpu/wgsl/stage.ts';
import { print, tokenize } from '../../../src/tap/webgpu/wgsl/tokens.ts';
import { check } from '../../support/property.js';
import { shaders } from '../../support/wgsl-shaders.js';

const HEAD = `
  @group(0) @binding(0) var a: texture_2d<f32>;
  @group(0) @binding(1) var b: texture_2d<f32>;
  @group(1) @binding(0) var s: sampler;
  @group(1) @binding(1) var t: sampler;
  struct Varyings { @builtin(position) at: vec4f, @location(0) uv: vec2f, @location(1) normal: vec3f, @location(2) edge: f32 }
  @vertex fn vertex() -> Varyings { return Varyings(); }`;

const withBody = (body, helpers = '') =>
  `${HEAD} ${helpers} @fragment fn fragment(in: Varyings) -> @location(0) vec4f { ${body} }`;

function programOf(code) {
  const source = { module: parseModule(code) };
  return readProgram(source, source);
}

/** For each texture: the bindings of its samplers if it reports, and else `whole`. */
const readingsOf = (code) =>
  Object.fromEntries(
    programOf(code).readings.map(({ name, choosesLevel, samplers }) => [
      name,
      choosesLevel ? samplers.map(({ binding }) => 'st'[binding]).join('') : 'whole',
    ]),
  );

function rewritten(code, reported = ['a']) {
  const module = parseModule(code);
  const options = { library: library.code, reported, place: { group: 2, binding: 0 }, isSeeThrough: false };
  return rewrite(readStage(module, 'vertex'), readStage(module, 'fragment'), options);
}

const varyingsOf = (code) =>
  parseModule(rewritten(code).vertex)
    .structs.get('MipstreamVaryings')
    .flatMap(({ attributes }) => attributes.get('location') ?? [])
    .map((location) => ['uv', 'normal', 'edge'][location]);

describe('tokens', () => {
  test('comments nest, and hide what is in them', () =>
    expect(tokenize('a /* b /* c */ d */ e // f /*\n g')).toEqual(['a', 'e', 'g']));

  test('numbers and names stay whole', () =>
    expect(tokenize('1.e-3f+.5h-0x1p+2 größe._x')).toEqual(['1.e-3f', '+', '.5h', '-', '0x1p+2', 'größe', '.', '_x']));

  test.each([
    ['array<vec2<f32>,2>(x)', 'array ‹ vec2 ‹ f32 › , 2 › ( x )'],
    ['var x:array<vec2<f32>>=y;', 'var x : array ‹ vec2 ‹ f32 › › = y ;'],
    ['f(a<b||c>d)', 'f ( a < b || c > d )'],
    ['f(a<b,(c>d))', 'f ( a < b , ( c > d ) )'],
    ['x=a<<b>>c;', 'x = a << b >> c ;'],
    ['for(;i<n;){y=i>m;}', 'for ( ; i < n ; ) { y = i > m ; }'],
  ])('the template lists of %s are told from comparisons', (code, tokens) =>
    expect(tokenize(code).join(' ')).toBe(tokens),
  );

  test('printing loses nothing', () => {
    const tokens = tokenize(readFileSync('shaders/sampling.wgsl', 'utf8'));
    expect(tokens.length).toBeGreaterThan(1000);
    expect(tokenize(print(tokens))).toEqual(tokens);
  });
});

describe('following a texture', () => {
  const LOOK =
    'fn look(image: texture_2d<f32>, how: sampler, uv: vec2f) -> vec4f { return textureSample(image, how, uv); }';

  test.each([
    ['lookups', 'return textureSample(a, t, in.uv) + textureSampleBias(b, s, in.uv, 1);', '', { a: 't', b: 's' }],
    ['a helper', 'return look(a, s, in.uv) + look((b), t, in.uv);', LOOK, { a: 's', b: 't' }],
    [
      'two helpers that swap their parameters',
      'return both(a, b, in.uv);',
      `${LOOK} fn both(b: texture_2d<f32>, a: texture_2d<f32>, uv: vec2f) -> vec4f { return look(b, t, uv) + look(a, s, uv); }`,
      { a: 't', b: 's' },
    ],
    ['let', 'let c = a; let d = (c); let u = t; return textureSample(d, u, in.uv);', '', { a: 't' }],
    [
      'an alias of its type',
      'return look(a, in.uv);',
      'alias F = f32; alias T = texture_2d<F>; fn look(x: T, uv: vec2f) -> vec4f { return textureSample(x, s, uv); }',
      { a: 's' },
    ],
    [
      'a local of the same name',
      '{ let b = 1.0; _ = b + 1; } for (var a = 0; a < 2; a++) {} return textureSample(a, s, in.uv);',
      '',
      { a: 's' },
    ],
    ['a name that is shadowed only after its use', 'let a = textureSample(a, s, in.uv); return a * a;', '', { a: 's' }],
    ['two samplers', 'return textureSample(a, s, in.uv) + textureSample(a, t, in.uv);', '', { a: 'st' }],
    ['a mention', '_ = b; return vec4f();', '', {}],
    ['a function that nothing calls', 'return vec4f();', 'fn unused() { _ = textureLoad(a, vec2u(), 0); }', {}],
    ['a fixed level', 'return textureSampleLevel(a, s, in.uv, 0) + textureSample(a, s, in.uv);', '', { a: 'whole' }],
    ['its size', 'return textureSample(a, s, in.uv / vec2f(textureDimensions(a)));', '', { a: 'whole' }],
    ['a gather', 'return textureGather(0, b, s, in.uv);', '', { b: 'whole' }],
    [
      'a helper that loads',
      'return load(b) + look(a, s, in.uv);',
      `${LOOK} fn load(x: texture_2d<f32>) -> vec4f { return textureLoad(x, vec2u(), 0); }`,
      { a: 's', b: 'whole' },
    ],
    [
      "a function of the app's with a built-in's name",
      'return textureSample(a);',
      'fn textureSample(x: texture_2d<f32>) -> vec4f { return textureLoad(x, vec2u(), 0); }',
      { a: 'whole' },
    ],
  ])('through %s', (_, body, helpers, expected) => expect(readingsOf(withBody(body, helpers))).toEqual(expected));

  test('a read in the vertex stage needs every level', () => {
    const code = withBody('return textureSample(a, s, in.uv);').replace(
      'return Varyings();',
      '_ = textureSampleGrad(a, s, vec2f(), vec2f(), vec2f()); return Varyings();',
    );
    expect(readingsOf(code)).toEqual({ a: 'whole' });
  });

  test('a binding may be a constant, and storage counts only where it is reached', () => {
    const storage = 'const G = 3u; @group(G) @binding(0x2) var<storage, read_write> hits: atomic<u32>;';
    expect(programOf(withBody('return vec4f();', storage)).writesStorage).toBe(false);
    expect(programOf(withBody('atomicAdd(&hits, 1); return vec4f();', storage))).toMatchObject({
      writesStorage: true,
      bindings: [{ group: 3, binding: 2 }],
    });
  });
});

describe('the rewrite', () => {
  test.each([
    ['a lookup', 'let c = textureSample(a, s, in.uv); return c * in.normal.z * in.edge;', '', ['uv']],
    ['a discard', 'let e = in.edge; if (e < 0) { discard; } return vec4f(in.normal, 1);', '', ['edge']],
    [
      'a variable, before its lookup',
      'var p = in.uv; let c = textureSample(a, s, p); p.x = in.edge; return c + p.x;',
      '',
      ['uv'],
    ],
    ['a branch', 'var p = in.uv; if (in.edge > 0) { (p).x = 1; } return textureSample(a, s, p);', '', ['uv', 'edge']],
    ['a loop', 'var x: f32; for (x = in.edge; ; ) { break; } return textureSample(a, s, vec2f(x));', '', ['edge']],
    [
      'a private variable',
      'put(in.normal.xy); return take();',
      'var<private> p: vec2f; fn put(v: vec2f) { p = v; } fn take() -> vec4f { return textureSample(a, s, p); }',
      ['normal'],
    ],
    [
      'a pointer that is passed',
      'var p: vec2f; put(&p, in.edge); return textureSample(a, s, p);',
      'fn put(to: ptr<function, vec2f>, v: f32) { (*to).x = v; }',
      ['edge'],
    ],
    [
      'a pointer with a name',
      'var p: vec2f; let q = &p; (*q).x = in.edge; return textureSample(a, s, p);',
      '',
      ['edge'],
    ],
    ['a copy of them all', 'let all = in; return textureSample(a, s, all.uv);', '', ['uv', 'normal', 'edge']],
    ['a texture that does not stream', 'return textureSample(b, s, in.uv);', '', []],
  ])('keeps the varyings of %s, and no others', (_, body, helpers, expected) =>
    expect(varyingsOf(withBody(body, helpers))).toEqual(expected),
  );

  test('tells a helper which tap it is reading, in each call', () => {
    const helper = 'fn look(x: texture_2d<f32>) -> vec4f { return textureSample(x, s, vec2f()); }';
    const { fragment } = rewritten(withBody('return look(b) + look(a);', helper));
    expect(fragment).toContain('look ( b , 255u ) + look ( a , 0u )');
    expect(fragment).toContain('mipstreamLookup ( mipstreamIndexOf0 , x , s , vec2f ( ) , 0.0 )');
  });

  test.each([
    ['fn mipstreamHash() {}', /declares mipstreamHash/],
    ['fn log2(x: f32) -> f32 { return x; }', /declares log2/],
    ['var<immediate> tint: vec4f;', /immediate data/],
  ])('declines a module with %s', (declaration, reason) =>
    expect(rewritten(withBody('return tint;', declaration))).toEqual({ declined: expect.stringMatching(reason) }),
  );

  test('of a damaged shader ends, and what can be read of it is rewritten or declined', () => {
    let read = 0;
    check(
      fc.property(
        shaders,
        fc.nat(),
        fc.nat(4),
        fc.constantFrom('', '{', ')', '<', ';', 'fn', '/*', '@'),
        ({ code }, at, length, added) => {
          const tokens = tokenize(code);
          tokens.splice(at % tokens.length, length, added);
          let stages;
          try {
            const module = parseModule(print(tokens));
            stages = ['vertex', 'fragment'].map((kind) => readStage(module, kind));
          } catch (error) {
            return /^its WGSL/.test(error.message);
          }
          read++;
          const result = rewrite(...stages, {
            library: library.code,
            reported: ['a'],
            place: { group: 1, binding: 0 },
          });
          return typeof (result.declined ?? result.fragment) === 'string';
        },
      ),
    );
    expect(read).toBeGreaterThan(50);
  });
});
