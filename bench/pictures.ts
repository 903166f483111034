import { slugOf } from './report/format.ts';

/** The pictures that a run has kept, as PNG files. */
export class Pictures {
  private readonly files = new Map<string, Promise<Blob>>();

  constructor(private readonly width: number) {}

  get names(): string[] {
    return [...this.files.keys()];
  }

  add(title: string, pixels: Uint8Array): void {
    const opaque = Uint8ClampedArray.from(pixels);
    for (let at = 3; at < opaque.length; at += 4) opaque[at] = 255;
    const image = new ImageData(opaque, this.width);
    const canvas = new OffscreenCanvas(image.width, image.height);
    canvas.getContext('2d')?.putImageData(image, 0, 0);
    this.files.set(`${slugOf(title)}.png`, canvas.convertToBlob());
  }

  async dataUrl(name: string): Promise<string> {
    const reader = new FileReader();
    reader.readAsDataURL((await this.files.get(name)) as Blob);
    await new Promise((resolve) => reader.addEventListener('loadend', resolve));
    return String(reader.result);
  }
}
