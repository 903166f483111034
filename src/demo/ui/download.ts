import { element } from '../../inspector/dom.ts';

export function download(name: string, contents: string | Blob): void {
  const href = URL.createObjectURL(new Blob([contents]));
  element('a', { href, download: name }).click();
  URL.revokeObjectURL(href);
}
