// The real sources, queues, worker pool and loader in Node, on a simulated clock. Only `fetch` and `Worker` are scripted.
import { vi } from 'vitest';
import { StallWatch } from '../../src/inspect/stall-watch.ts';
import { fileSource } from '../../src/sources/file-source.ts';
import { SourceServices } from '../../src/sources/services.ts';
import { Simulation } from './simulation.js';
import { ktx2File, levelSizes, VK } from './texture-files.js';
// The simulated clock would not wait for the first import of these.
import '../../src/sources/image/image-levels.ts';
import '../../src/sources/ktx2/ktx2-levels.ts';
import '../../src/sources/levels/open-levels.ts';

const ORIGIN = 'http://127.0.0.1';
const STEP_SECONDS = 0.25;
const DEVICE = { features: new Set(), limits: { maxTextureDimension2D: 8192 } };
const turn = () => new Promise((resolve) => setImmediate(resolve));

/** The header of a PNG, which is all that the scripted workers read. */
function pngOf(width, height) {
  const bytes = Buffer.alloc(400);
  bytes.write('\x89PNG\r\n\x1a\n\0\0\0\rIHDR', 'latin1');
  bytes.writeUInt32BE(width, 16);
  bytes.writeUInt32BE(height, 20);
  return bytes;
}

async function outputFor(job) {
  if (!job.image) {
    const { width, height } = job.header.chain;
    const [levelWidth, levelHeight] = levelSizes(width, height)[job.level];
    return { levels: [new Uint8Array(4 * levelWidth * levelHeight)] };
  }
  const header = new DataView(await job.image.arrayBuffer());
  const [width, height] = [header.getUint32(16), header.getUint32(20)];
  const levels = levelSizes(width, height).map(([w, h], level) =>
    level >= job.first && level < (job.end ?? 99) ? new Uint8Array(4 * w * h) : undefined,
  );
  return { width, height, levels };
}

/**
 * `replies` and `jobs` say what becomes of each request and each worker's job in turn; after them all goes well. A number
 * is the seconds that it takes, during which a reply's bytes keep coming. Call `end` afterwards.
 */
export class SourceRig extends Simulation {
  /** The URL of each request that was made, and those that are neither answered nor aborted. */
  requested = [];
  openRequests = new Set();
  /** The live workers that have a job. */
  busyWorkers = new Set();
  liveWorkers = new Set();
  #files = new Map();

  constructor(settings = {}, { replies = [], jobs = [] } = {}) {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });
    // What earlier rigs noted as progress must lie in the past.
    vi.advanceTimersByTime(SourceRig.#elapsedMs);
    super({ mode: 'distance', fadeRate: 0, ...settings });
    this.replies = [...replies];
    this.jobs = [...jobs];
    vi.spyOn(Math, 'random').mockReturnValue(0.5);
    vi.stubGlobal('location', { href: ORIGIN });
    vi.stubGlobal('self', { origin: 'null' });
    vi.stubGlobal('fetch', (url, init) => this.#fetch(url, init));
    vi.stubGlobal('Worker', this.#workerClass());
    this.services = new SourceServices(DEVICE, () => this.loop.settings, { warn: (text) => this.notices.push(text) });
    this.services.allowRest();
    this.loop.host.open = (record, signal) => record.source.open(this.services, signal);
    this.watch = new StallWatch(this.loop);
  }

  static #elapsedMs = 0;

  /** A texture that wants every level. `kind` is `image`, `ktx2`, `levels` (an image for each) or `html`. */
  addFile(kind, width = 512, height = width) {
    const name = `${kind}-${this.#files.size}.${kind === 'ktx2' ? kind : 'png'}`;
    const serve = (path, bytes) => this.#files.set(`${ORIGIN}/${path}`, bytes) && `${ORIGIN}/${path}`;
    const sizes = levelSizes(width, height);
    const options = { name };
    let bytes = kind === 'html' ? Buffer.from('<html>') : pngOf(width, height);
    if (kind === 'levels')
      options.levels = {
        width,
        height,
        files: sizes.slice(1).map((size, at) => serve(`${at}/${name}`, pngOf(...size))),
      };
    if (kind === 'ktx2') {
      const levels = sizes.map(([w, h]) => ({ length: 4 * w * h }));
      const packing = {
        pack: ({ length }) => new Uint8Array(Math.min(length, 3000)),
        fields: { supercompressionScheme: 2 },
      };
      bytes = ktx2File({ width, height, vkFormat: VK.RGBA8, levels, ...packing });
    }
    return this.addSource(fileSource(serve(name, bytes), options));
  }

  addSource(source) {
    const record = this.loop.add(source.name, source, {});
    this.loop.force(record, Number.POSITIVE_INFINITY);
    return record;
  }

  removeFile(record) {
    this.loop.remove(record);
    record.source.close();
  }

  /** Lets time pass, with updates or without, until it is up or `isDone`. */
  async pass(seconds, { updates = true, isDone = () => false } = {}) {
    for (let left = seconds; left > 0 && !isDone(); left -= STEP_SECONDS) {
      if (updates) {
        this.frame(STEP_SECONDS);
        this.watch.updated();
      }
      await turn();
      vi.advanceTimersByTime(1000 * STEP_SECONDS);
      await turn();
    }
  }

  end() {
    this.services.destroy();
    SourceRig.#elapsedMs = performance.now();
    vi.useRealTimers();
    vi.unstubAllGlobals();
    vi.restoreAllMocks();
  }

  async #fetch(url, { headers, signal }) {
    const fate = this.replies.shift() ?? 0;
    this.requested.push(url);
    if (fate === 'network error') throw new TypeError('Failed to fetch');
    if (fate === '404' || fate === '503') return new Response(null, { status: Number(fate) });
    // As an app's own `fetch` does that waits for a token.
    if (fate === 'deaf') return new Promise(() => {});
    const request = { url };
    this.openRequests.add(request);
    const aborted = new Promise((_, reject) =>
      signal.addEventListener('abort', () => {
        this.openRequests.delete(request);
        reject(signal.reason);
      }),
    );
    aborted.catch(() => {});
    if (fate === 'no headers') return aborted;
    const file = this.#files.get(url);
    const [start, last] = headers.Range?.match(/\d+/g).map(Number) ?? [];
    const bytes = headers.Range ? file.subarray(start, last + 1) : file;
    let [sent, seconds] = [0, 0];
    const pull = async (stream) => {
      if (fate === 'body stalls' && sent > 0) return aborted;
      if (fate === 'body breaks' && sent > 0) {
        this.openRequests.delete(request);
        throw new TypeError('network error');
      }
      if (seconds++ < fate) {
        let timer;
        const second = new Promise((resolve) => {
          timer = setTimeout(resolve, 1000);
        });
        await Promise.race([second, aborted]).finally(() => clearTimeout(timer));
      }
      const end = seconds > fate ? bytes.length : sent + 1;
      stream.enqueue(new Uint8Array(bytes.subarray(sent, end)));
      sent = end;
      if (sent < bytes.length) return;
      this.openRequests.delete(request);
      stream.close();
    };
    const range = { 'Content-Range': `bytes ${start}-${start + bytes.length - 1}/${file.length}` };
    return new Response(new ReadableStream({ pull }), headers.Range ? { status: 206, headers: range } : {});
  }

  #workerClass() {
    const rig = this;
    return class {
      postMessage(job) {
        rig.liveWorkers.add(this);
        const fate = rig.jobs.shift() ?? 0;
        rig.busyWorkers.add(this);
        if (fate === 'silent') return;
        const answer = async () => {
          const data = fate === 'error' ? { error: 'it is damaged' } : { output: await outputFor(job) };
          if (!rig.busyWorkers.delete(this)) return;
          if (fate === 'dies') this.onerror({ message: 'out of memory', preventDefault() {} });
          else if (fate === 'garbled') this.onmessageerror?.();
          else this.onmessage({ data });
        };
        this.timer = setTimeout(answer, 1000 * (Number(fate) || 0));
      }

      terminate() {
        clearTimeout(this.timer);
        rig.liveWorkers.delete(this);
        rig.busyWorkers.delete(this);
      }
    };
  }
}
