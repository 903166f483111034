// The browser's own compiler is the oracle: where it takes a program, it must take the twin.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { preprocess } from '../../../src/tap/webgl/glsl/preprocess.ts';
import { readProgram } from '../../../src/tap/webgl/glsl/rewrite.ts';
import { compileAll } from '../../support/compile-glsl.js';
import { useBrowser } from '../../support/gpu-test.js';

const gpu = useBrowser();
const SEED = 20261225;
const VERTEX =
  '#version 300 es\nin vec4 position; out vec2 uv; void main() { uv = position.xy; gl_Position = position; }';
const HEAD =
  '#version 300 es\nprecision mediump float;\nin vec2 uv; layout(location = 0) out vec4 color;\nuniform sampler2D a, b; uniform sampler2D list[2]; uniform samplerCube sky;\n';
const HELPERS = `
#define READ(image, at) texture(image, (at))
#define ALIAS READ
vec4 pass(sampler2D, vec2);
vec4 inner(vec2 at, sampler2D b) { return texture(b, at); }
vec4 inner(vec2 at, samplerCube b) { return texture(b, vec3(at, 1.0)); }
vec4 pass(sampler2D a, vec2 at) { return inner(at, a); }
vec4 fixedLevel(sampler2D image) { return textureLod(image, uv, 0.0); }
float shade(float a) { return a * 0.5; }
vec4 never() { return texelFetch(a, ivec2(0), 0); }
`;
/** Each with whether feedback can tell the level that it reads. */
const READS = [
  [(image) => `texture(${image}, uv)`, true],
  [(image) => `texture(${image}, uv, 1.0)`, true],
  [(image) => `textureGrad(${image}, uv, dFdx(uv), dFdy(uv))`, true],
  [(image) => `ALIAS(${image}, uv * shade(2.0))`, true],
  [(image) => `pass(${image}, texture(list[1], uv).xy)`, true],
  [(image) => `pass(${image}, pass(list[0], uv).xy) + inner(gl_FragCoord.xy, sky)`, true],
  [(image) => `fixedLevel(${image})`, false],
  [(image) => `texture(${image}, vec2(textureSize(${image}, 0)))`, false],
  [(image) => `textureOffset(${image}, uv, ivec2(1))`, false],
];
const CONDITIONS = [
  ['1', true],
  ['defined(READ) && !defined ALIASED', true],
  ['(3 << 1) - 6 || 0x10 != 16', false],
  ['__VERSION__ < 300', false],
];
const statement = fc.record({
  read: fc.constantFrom(...READS),
  image: fc.constantFrom('a', 'b'),
  condition: fc.constantFrom(...CONDITIONS),
  cuts: fc.boolean(),
});

function programOf(statements) {
  const lines = statements.map(
    ({ read: [read], image, condition: [condition], cuts }) =>
      `#if ${condition} // }\n color += ${read(image)};\n${cuts ? 'if (color.a < 0.5) discard; else color *= fwidth(uv.x);' : ''}\n#else\n /* ${image} \n */ color.r += 1.0;\n#endif`,
  );
  return { vertex: VERTEX, fragment: `${HEAD}${HELPERS}void main(void) { color = vec4(0);\n${lines.join('\n')}\n}` };
}

test('the twin of a generated program compiles, and reports the samplers that choose their level', async () => {
  const cases = fc.sample(fc.array(statement, { minLength: 1, maxLength: 5 }), { seed: SEED, numRuns: 40 });
  const programs = cases.map(programOf);
  const readings = programs.map(readProgram);
  for (const [at, statements] of cases.entries()) {
    const taken = statements.filter(({ condition: [, holds] }) => holds);
    const choosers = ['a', 'b'].filter((name) =>
      taken.every(({ image, read: [, chooses] }) => image !== name || chooses),
    );
    expect([readings[at].reported, readings[at].discards], programs[at].fragment).toEqual([
      [...choosers, 'sky'],
      taken.some(({ cuts }) => cuts),
    ]);
  }
  const old = {
    vertex:
      'attribute vec4 position; varying vec2 uv; void main() { uv = position.xy; gl_PointSize = 2.0; gl_Position = position; }',
    fragment:
      'precision mediump float; varying vec2 uv; uniform sampler2D a; void main() { gl_FragColor = texture2D(a, uv); }',
  };
  const all = [...programs, old, ...[...readings, readProgram(old)].map(({ twin }) => twin)];
  expect((await (await gpu.library()).run(compileAll, all)).filter(Boolean)).toEqual([]);
  expect(readProgram(old).reported).toEqual(['a']);
});

test('a damaged shader is read or declined, and nothing is thrown', () => {
  const damage = fc.array(
    fc.tuple(
      fc.nat(),
      fc.nat(40),
      fc.constantFrom('', '(', ')', '{', '}', ',', '\n#if ', '\n#endif\n', '\n#define uv uv uv\n', '/*'),
    ),
    { minLength: 1, maxLength: 4 },
  );
  const outcomes = fc
    .sample(fc.tuple(fc.array(statement, { maxLength: 3 }), damage), { seed: SEED, numRuns: 400 })
    .map(([statements, cuts]) => {
      const cut = (text, [at, length, put]) =>
        text.slice(0, at % text.length) + put + text.slice((at % text.length) + length);
      return typeof readProgram({ vertex: VERTEX, fragment: cuts.reduce(cut, programOf(statements).fragment) });
    });
  expect(new Set(outcomes)).toEqual(new Set(['object', 'undefined']));
});

test.each([
  ['#define A A + 1\nA', 'A + 1'],
  ['#define F(x) x x\nF(F(y)) F', 'y y y y F'],
  ['#define N 2\n#if N * 2 == 5\na\n#elif N % 2 == 0\nb\n#else\nc\n#endif\n#undef N\nN', 'b N'],
  ['#if 0\n#if 1\na\n#else\nb\n#endif\n#endif\nc \\\n d', 'c d'],
])('the preprocessor makes of %j: %s', (source, text) => {
  expect(preprocess(source, {}).tokens.join(' ')).toBe(text);
});
