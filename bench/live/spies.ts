type Method = (...args: never[]) => unknown;

/** Puts `around` in front of a method, until the returned function is called. */
function intercept<Owner extends object, Name extends keyof Owner>(
  owner: Owner,
  name: Name,
  around: (args: Parameters<Extract<Owner[Name], Method>>) => void,
): () => void {
  const original = owner[name];
  const before = <Args>(args: Args): Args => {
    around(args as Parameters<Extract<Owner[Name], Method>>);
    return args;
  };
  owner[name] = new Proxy(original as Method, {
    apply: (target, self, args) => Reflect.apply(target, self, before(args)),
    construct: (target, args) => Reflect.construct(target, before(args)),
  }) as Owner[Name];
  return () => {
    owner[name] = original;
  };
}

/** Counts, from the calls to the browser alone, what the page's own thread uploads and decodes. */
export class MainThreadSpy {
  uploadedBytes = 0;
  decodes = 0;
  private readonly undo: (() => void)[];

  constructor() {
    const countDecode = (): void => void this.decodes++;
    this.undo = [
      intercept(GPUQueue.prototype, 'writeTexture', ([{ texture }, , { bytesPerRow = 0 }, size]) => {
        const [, height = 1, layers = 1] = size as number[];
        const blockHeight = /^(bc|etc2|eac|astc-4x4)/.test(texture.format) ? 4 : 1;
        this.uploadedBytes += (bytesPerRow * height * layers) / blockHeight;
      }),
      intercept(globalThis, 'createImageBitmap', countDecode),
      intercept(globalThis, 'DecompressionStream', countDecode),
      intercept(WebAssembly, 'instantiate', countDecode),
      intercept(WebAssembly, 'instantiateStreaming', countDecode),
    ];
  }

  stop(): void {
    for (const undo of this.undo) undo();
  }
}

const MAX_TIMED_PASSES = 2048;

/** Adds timestamp queries to the library's reduce passes. It times nothing on a device that has none. */
export class ReduceTimer {
  private readonly querySet: GPUQuerySet | undefined;
  private readonly labels: string[] = [];
  private readonly undo: () => void;

  constructor(private readonly device: GPUDevice) {
    if (device.features.has('timestamp-query'))
      this.querySet = device.createQuerySet({ type: 'timestamp', count: 2 * MAX_TIMED_PASSES });
    this.undo = intercept(GPUCommandEncoder.prototype, 'beginComputePass', (args) => {
      const { querySet, labels } = this;
      const label = args[0]?.label ?? '';
      if (!querySet || !label.startsWith('mipstream/reduce') || labels.length === MAX_TIMED_PASSES) return;
      const first = 2 * (labels.push(label) - 1);
      args[0] = {
        label,
        timestampWrites: { querySet, beginningOfPassWriteIndex: first, endOfPassWriteIndex: first + 1 },
      };
    });
  }

  /** The milliseconds of each pass so far. */
  async stop(): Promise<Record<'sample' | 'exact', number[]>> {
    const { device, querySet, labels } = this;
    this.undo();
    if (!querySet) return { sample: [], exact: [] };
    const { QUERY_RESOLVE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
    const [resolved, readable] = [QUERY_RESOLVE | COPY_SRC, COPY_DST | MAP_READ].map((usage) =>
      device.createBuffer({ size: 8 * querySet.count, usage }),
    );
    const encoder = device.createCommandEncoder();
    encoder.resolveQuerySet(querySet, 0, 2 * labels.length, resolved, 0);
    encoder.copyBufferToBuffer(resolved, 0, readable, 0, readable.size);
    device.queue.submit([encoder.finish()]);
    await readable.mapAsync(GPUMapMode.READ);
    const stamps = new BigInt64Array(readable.getMappedRange().slice());
    for (const part of [querySet, resolved, readable]) part.destroy();
    const timesOf = (kind: string): number[] =>
      labels.flatMap((label, pass) =>
        label.endsWith(kind) ? Number(stamps[2 * pass + 1] - stamps[2 * pass]) / 1e6 : [],
      );
    return { sample: timesOf('sample'), exact: timesOf('exact') };
  }
}
