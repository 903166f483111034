// Paints a city at dusk, so that the example needs no file. Its windows are two texels wide.
const [WIDTH, HEIGHT] = [8192, 4096];
const HORIZON = HEIGHT / 2;

export async function samplePanoramaUrl(): Promise<string> {
  const image = new OffscreenCanvas(WIDTH, HEIGHT);
  // In main memory, which spares the GPU 128 MiB.
  const context = image.getContext('2d', { willReadFrequently: true }) as OffscreenCanvasRenderingContext2D;
  let seed = 1;
  const random = (): number => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  const fill = (style: string | CanvasGradient, x: number, y: number, width: number, height: number): void =>
    Object.assign(context, { fillStyle: style }).fillRect(Math.round(x), Math.round(y), width, height);

  const sky = context.createLinearGradient(0, 0, 0, HEIGHT);
  const stops = {
    0: '#050818',
    0.3: '#17224d',
    0.42: '#6b4679',
    0.5: '#ffa565',
    0.505: '#3a2c4a',
    0.65: '#0d1330',
    1: '#04060f',
  };
  for (const [at, color] of Object.entries(stops)) sky.addColorStop(Number(at), color);
  fill(sky, 0, 0, WIDTH, HEIGHT);
  for (let star = 0; star < 9000; star++)
    fill(`rgb(255 250 235 / ${random() ** 3})`, random() * WIDTH, 500 + random() * 1250, 2, 2);

  for (const [row, wall] of ['#5b4468', '#342b50', '#15162c'].entries()) {
    const pitch = 4 + 2 * row;
    for (let x = 0; x < WIDTH; ) {
      const width = Math.min(pitch * Math.round(6 + 9 * random()), WIDTH - x);
      const height = pitch * Math.round(8 + (60 - 10 * row) * random() ** 2);
      const top = HORIZON + 8 * row - height;
      fill(wall, x, top, width, height);
      fill(wall, x + width / 2, top - 40 * random(), 1, 40);
      for (let y = top + pitch; y < top + height - pitch; y += pitch) {
        for (let across = pitch / 2; across < width - pitch / 2; across += pitch) {
          if (random() < 0.55) continue;
          const light = `hsl(${random() < 0.85 ? 40 : 195} 95% 72% /`;
          fill(`${light} ${0.3 + 0.25 * row * random() + 0.2})`, x + across, y, 2 + row, 2 + row);
          // In the water.
          fill(`${light} 0.16)`, x + across + 14 * random() - 12, 2 * (HORIZON + 18) - y, 12, 1);
        }
      }
      x += width + Math.round(30 * row * random());
    }
  }
  return URL.createObjectURL(await image.convertToBlob({ type: 'image/jpeg', quality: 0.92 }));
}
