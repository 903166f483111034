import { expect, test } from 'vitest';
import { parseJsonBytes } from '../../src/gltf/json-text.ts';
import { resolveUrl } from '../../src/gltf/uris.ts';

const TEXT = '{\n "name": "façade 木"\n}\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
  ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
  ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
  ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
  ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
  ['UTF-16LE and no mark', utf16(TEXT)],
  ['UTF-16BE and no mark', utf16(TEXT).swap16()],
])('JSON with %s reads as the clean one', (_name, bytes) => {
  expect(parseJsonBytes(bytes)).toEqual({ name: 'façade 木' });
});

test.each([
  [Buffer.from('{"name": "façade"}', 'latin1'), /not UTF-8/],
  [Buffer.from(new Uint32Array([0xfeff, 0x7b, 0x7d]).buffer), /UTF-32/],
  [Buffer.from('<!doctype html>'), /HTML page/],
  [Buffer.from(TEXT.slice(0, 12)), /not valid JSON/],
  [Buffer.alloc(0), /empty/],
])('what cannot be read is refused with its cause (%#)', (bytes, message) => {
  expect(() => parseJsonBytes(bytes)).toThrow(message);
});

test.each([
  ['maps\\old wall.png', '/a/maps/old%20wall.png'],
  ['..%5Cmaps%5Cfa%C3%A7ade.png', '/maps/fa%C3%A7ade.png'],
  ['100% #2.png', '/a/100%25%20%232.png'],
  ['Material.a#2.png?v=2#top', '/a/Material.a%232.png?v=2'],
  ['wall.png#top', '/a/wall.png'],
  ['wall.png?v=2', '/a/wall.png?v=2'],
])('the URI %s is fetched as %s', (uri, path) => {
  expect(resolveUrl(uri, 'http://localhost/a/scene.gltf')).toBe(`http://localhost${path}`);
});
