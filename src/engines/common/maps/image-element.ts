/** An `<img>` of a file, once it has its size. The browser decodes it only if something draws it. */
export function imageElementOf(file: Blob): Promise<HTMLImageElement> {
  const image = new Image();
  image.src = URL.createObjectURL(file);
  return new Promise<HTMLImageElement>((resolve, reject) => {
    image.onload = () => resolve(image);
    image.onerror = () => reject(new Error('it is no image that this browser can decode'));
  }).finally(() => {
    URL.revokeObjectURL(image.src);
    image.onload = image.onerror = null;
  });
}
