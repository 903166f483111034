import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { Readable } from 'node:stream';
import { Processor } from 'iiif-processor';
import sharp from 'sharp';
import { folderWith } from './cli.js';

/** What sharp writes, by path: `image.dzi` and `image_files`, or `image/info.json` and its folders. */
export async function pyramidFiles(image, tile, format = 'png') {
  const folder = folderWith();
  await sharp(image).toFormat(format).tile(tile).toFile(join(folder, 'image'));
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path).replaceAll(sep, '/'), readFileSync(path)]));
}

/** A middleware that is a IIIF server for one image, at `/iiif/2/image` and `/iiif/3/image`. */
export function iiifServer(image, options) {
  return async (request, response) => {
    const url = `http://${request.headers.host}${request.url}`;
    const answer = async () => new Processor(url, async () => Readable.from([image]), options).execute();
    const {
      location,
      statusCode = 200,
      contentType = 'text/plain',
      body,
    } = await answer().catch(() => ({ statusCode: 400 }));
    const headers = { 'Access-Control-Allow-Origin': '*', 'Content-Type': contentType, ...(location && { location }) };
    response.writeHead(location ? 303 : statusCode, headers).end(body);
  };
}
