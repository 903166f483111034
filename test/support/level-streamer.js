export const RESIZED = "resizedUrl: (url, size) => url + '?w=' + size.width + '&h=' + size.height";

/**
 * Streams one source to each of the `wanted` levels in turn, and reads the finest resident level or `readLevel`. The options
 * are source code, so that they can hold a function.
 */
export const levelStreamer =
  (gpu) =>
  async (url, options, wanted, settings = {}, readLevel = undefined) => {
    const page = await gpu.library();
    const { texels, ...rest } = await page.run(
      async (file, code, levels, own, read) => {
        const host = await createHost(own);
        const texture = host.streamer.addTexture(mipstream.fileSource(file, new Function(`return ${code}`)()));
        await host.settle();
        for (const each of levels) {
          host.want(texture, each);
          await host.settle();
        }
        const { residentLevel, error, gpuTexture } = texture;
        const bytes = new Uint8Array(await host.readBytes(texture, read ?? residentLevel)).toBase64();
        return { level: residentLevel, error, format: gpuTexture.format, notices: host.notices, texels: bytes };
      },
      url,
      options,
      wanted,
      settings,
      readLevel,
    );
    return { ...rest, data: Buffer.from(texels, 'base64') };
  };
