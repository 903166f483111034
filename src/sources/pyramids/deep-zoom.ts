import type { ByteFile } from '../files/byte-file.ts';
import { type Address, addressOf } from './address.ts';
import { reducedSize, scalesDownTo, wholeNumber } from './numbers.ts';
import type { Pyramid } from './pyramid.ts';

type Attributes = Record<string, unknown>;

/** The `Image` element, as the JSON form has it. */
export type DeepZoomImage = Attributes & { Size?: Attributes };

/** Undefined for other markup. A worker has no `DOMParser`, and two elements need none. */
export function deepZoomImageIn(xml: string): DeepZoomImage | undefined {
  const elements = xml.replace(/<!--.*?-->/gs, '');
  const root = /<(?:[\w.-]+:)?(\w+)/.exec(elements)?.[1];
  if (root === 'Collection') throw new Error('it is a Deep Zoom collection; use the .dzi of one of its images');
  const attributesOf = (element: string): Attributes => {
    const tag = new RegExp(`<(?:[\\w.-]+:)?${element}\\s[^>]*`).exec(elements)?.[0] ?? '';
    const pairs = [...tag.matchAll(/(\w+)\s*=\s*(["'])(.*?)\2/g)];
    return Object.fromEntries(pairs.map(([, name, , value]) => [name, value.replaceAll('&amp;', '&')]));
  };
  return root === 'Image' ? { ...attributesOf('Image'), Size: attributesOf('Size') } : undefined;
}

export function deepZoomPyramid(image: DeepZoomImage, file: ByteFile): Pyramid {
  const full = { width: wholeNumber(image.Size?.Width, 'Width'), height: wholeNumber(image.Size?.Height, 'Height') };
  const tileSize = wholeNumber(image.TileSize, 'TileSize');
  const grid = { tileWidth: tileSize, tileHeight: tileSize, overlap: wholeNumber(image.Overlap ?? 0, 'Overlap', 0) };
  const format = image.Format;
  if (!/^(jpe?g|png|webp|avif|gif|bmp)$/i.test(String(format)))
    throw new Error(`its Format is ${format ?? 'missing'}, but must be jpg, png, webp or avif`);
  const { stem, query } = folderOf(image, file);
  const pyramidOf = (scales: number[], finest: number, otherwise?: Pyramid): Pyramid => ({
    ...full,
    otherwise,
    levels: scales.map((scale, level) => ({
      ...reducedSize(full, scale),
      ...grid,
      scale,
      tile: (column, row) => `${stem}/${finest - level}/${column}_${row}.${format}${query}`,
    })),
  });
  const all = scalesDownTo(full, 1);
  const tiled = scalesDownTo(full, tileSize);
  // The descriptor does not say whether the levels stop at one tile. If they do, libvips counts from that one.
  return pyramidOf(all, all.length - 1, pyramidOf(tiled, tiled.length - 1, pyramidOf(tiled, all.length - 1)));
}

function folderOf({ Url }: DeepZoomImage, file: ByteFile): Address {
  const own = addressOf(file, '\\.(?:dzi|xml|json)') ?? addressOf(file, '');
  if (typeof Url === 'string' && Url) {
    const page = globalThis.document?.baseURI ?? location.href;
    const base = new URL(own?.stem ?? '', page);
    const { origin, href, search } = new URL(Url, base);
    // A token is not for another server to see.
    return { stem: href.replace(/\/?([?#].*)?$/, ''), query: search || (origin === base.origin && own?.query) || '' };
  }
  if (!own) throw new Error('it is a Deep Zoom descriptor, which must be opened by its URL for its tiles to be found');
  return { ...own, stem: `${own.stem}_files` };
}
