import { expect, test } from 'vitest';
import { compactWgsl } from '../../scripts/compact-wgsl.ts';

test('locals get short names, and members, calls, built-ins and globals keep theirs', () => {
  const code = `const scale = 2.0;
fn shade(@builtin(position) position: vec4f, light: Light) -> f32 {
  let length = length(position.xy) - -light.position;
  let scale = a * length;
  return scale;
}`;
  expect(compactWgsl(code)).toBe(`const scale = 2.0;
fn shade(@builtin(position)b:vec4f,c:Light)->f32{let d=length(b.xy)- -c.position;let scale=a*d;return scale;}`);
});
