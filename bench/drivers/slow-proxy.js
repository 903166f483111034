import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { NETWORK } from '../plan.ts';

/** A timer that fires this late loses no bandwidth. */
const TIMER_SLACK_MS = 20;

/**
 * Puts the benchmark's network in front of a loopback server: each request waits out the latency, and all replies
 * share the bandwidth. Chrome's own throttling gives one large download less than half of what it is set to.
 */
export async function startSlowProxy(serverUrl) {
  const sockets = new Set();
  let [freeAt, carriedBytes] = [0, 0];
  const proxy = createServer({ noDelay: true }, async (client) => {
    const upstream = connect({ host: '127.0.0.1', port: Number(new URL(serverUrl).port), noDelay: true });
    const close = () => {
      for (const socket of [client, upstream]) socket.destroy();
      sockets.delete(client);
    };
    sockets.add(client);
    client.on('error', close).on('close', close);
    client.on('data', (chunk) =>
      setTimeout(() => upstream.writable && upstream.write(chunk), 1000 * NETWORK.latencySeconds),
    );
    try {
      for await (const chunk of upstream) {
        freeAt = Math.max(freeAt, performance.now() - TIMER_SLACK_MS) + (8000 * chunk.length) / NETWORK.bitsPerSecond;
        if (freeAt > performance.now()) await sleep(freeAt - performance.now());
        client.write(chunk);
        carriedBytes += chunk.length;
      }
      client.end();
    } catch {
      close();
    }
  });
  await new Promise((resolve) => proxy.listen(0, '127.0.0.1', resolve));
  return {
    url: `http://127.0.0.1:${proxy.address().port}`,
    carriedBytes: () => carriedBytes,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => proxy.close(resolve));
    },
  };
}
