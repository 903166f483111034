/** Parses JSON as editors save it: UTF-8 or UTF-16, with or without a byte-order mark. Throws, naming the cause. */
export function parseJsonBytes(bytes: Uint8Array): unknown {
  // A GLB's JSON chunk should be padded with spaces, but some exporters use zeros.
  const text = decodeText(bytes).replace(/\0+$/, '');
  if (text.trim() === '') throw new Error('the file is empty');
  if (/^\s*</.test(text))
    throw new Error('it is an HTML page, not JSON; the server probably answered with an error page');
  if (text.startsWith('version https://git-lfs')) throw new Error('it is a Git LFS pointer; run "git lfs pull"');
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`it is not valid JSON (${(error as Error).message.replace(/\s+/g, ' ')})`);
  }
}

function decodeText(bytes: Uint8Array): string {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new Error('it is binary data or UTF-32 text; save it as UTF-8');
  }
  // JSON starts with an ASCII character, so without a mark a zero byte gives UTF-16 away.
  const isLittle = (first === 0xff && second === 0xfe) || second === 0;
  const isBig = (first === 0xfe && second === 0xff) || first === 0;
  try {
    return new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8', { fatal: true }).decode(bytes);
  } catch {
    throw new Error('its text is not UTF-8 (a legacy code page, or not text at all); save it as UTF-8');
  }
}
