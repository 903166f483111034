import { levelSize } from '../../model/mips/chain.ts';
import { concatBytes } from '../files/byte-file.ts';
import {
  FIELD,
  GLOBAL_HEADER_BYTES,
  IMAGE_DESCRIPTOR_BYTES,
  type Ktx2Header,
  LEVEL_ENTRY_BYTES,
  slice,
} from './header.ts';

/**
 * One level of a Basis file as a KTX2 file of its own, which the transcoder takes through its stable interface.
 * @param head The start of the original file, up to the end of its global data.
 * @param data The level, with any Zstd or zlib undone.
 */
export function rewrapLevel(header: Ktx2Header, head: Uint8Array, level: number, data: Uint8Array): Uint8Array {
  const { chain } = header;
  const isBasisLz = header.supercompression === 'basis-lz';
  const descriptor = slice(head, header.descriptor);
  const globalData = isBasisLz ? globalDataFor(slice(head, header.globalData), header, level) : new Uint8Array();

  const descriptorOffset = FIELD.levelIndex + LEVEL_ENTRY_BYTES;
  const globalOffset = alignTo16(descriptorOffset + descriptor.length);
  const dataOffset = alignTo16(globalOffset + globalData.length);
  const file = new Uint8Array(dataOffset + data.length);
  file.set(head.subarray(0, FIELD.levelCount));
  file.set(descriptor, descriptorOffset);
  file.set(globalData, globalOffset);
  file.set(data, dataOffset);

  const view = new DataView(file.buffer);
  const fields = [
    [FIELD.pixelWidth, levelSize(chain.width, level)],
    [FIELD.pixelHeight, levelSize(chain.height, level)],
    [FIELD.levelCount, 1],
    [FIELD.supercompressionScheme, Number(isBasisLz)],
    [FIELD.dfdByteOffset, descriptorOffset],
    [FIELD.dfdByteLength, descriptor.length],
    [FIELD.sgdByteOffset, isBasisLz ? globalOffset : 0],
    [FIELD.sgdByteLength, globalData.length],
    [FIELD.levelIndex, dataOffset],
    [FIELD.levelIndex + 8, data.length],
    [FIELD.levelIndex + 16, isBasisLz ? 0 : data.length],
  ];
  for (const [offset, value] of fields) view.setUint32(offset, value, true);
  return file;
}

/** The same codebooks, with only this level's image descriptors. */
function globalDataFor(globalData: Uint8Array, { chain }: Ktx2Header, level: number): Uint8Array {
  const descriptorsAt = (index: number): number => GLOBAL_HEADER_BYTES + index * chain.layers * IMAGE_DESCRIPTOR_BYTES;
  return concatBytes([
    globalData.subarray(0, GLOBAL_HEADER_BYTES),
    globalData.subarray(descriptorsAt(level), descriptorsAt(level + 1)),
    globalData.subarray(descriptorsAt(chain.levelCount)),
  ]);
}

function alignTo16(offset: number): number {
  return 16 * Math.ceil(offset / 16);
}
