/** The most bytes that one level may decompress or decode to: 16384² at four bytes a texel. */
export const MAX_LEVEL_BYTES = 2 ** 30;
/** The most bytes of a KTX2 file's header, metadata and global data. */
export const MAX_HEADER_BYTES = 2 ** 24;
/** The most layers, cube faces counted, in one texture. */
export const MAX_LAYERS = 2048;
