import type { ByteFile } from '../files/byte-file.ts';

/** A descriptor's URL without its ending, as the app wrote it, and its query, which may hold a token that tiles need too. */
export interface Address {
  stem: string;
  query: string;
}

/**
 * A redirect is followed, unless it adds a query: that is a signature for the one file.
 * @param ending May stand in the query, as in `iipsrv.fcgi?IIIF=scan.tif/info.json`.
 */
export function addressOf({ url, redirectedTo }: ByteFile, ending: string): Address | undefined {
  const pattern = new RegExp(`^(?!blob:|data:)([^#]*?)${ending}(\\?[^#]*)?(?:#|$)`, 'i');
  const [asked, moved] = [url, redirectedTo].map((each): Address | undefined => {
    const match = each && pattern.exec(each);
    return match ? { stem: match[1], query: match[2] ?? '' } : undefined;
  });
  return moved && (!asked || !moved.query || moved.query === asked.query) ? moved : asked;
}
