import { NETWORK } from '../plan.ts';

interface Transfer {
  /** When its first byte can arrive. */
  readyAt: number;
  bytesLeft: number;
  signal: AbortSignal;
  resolve(): void;
}

/** A network on a simulated clock. Transfers wait out the latency together, and then take the bandwidth in turn. */
export class SimulatedLink {
  bytes = 0;
  requests = 0;
  private transfers: Transfer[] = [];
  private now = 0;

  /** A cancelled transfer never resolves, and has cost what was carried until then. */
  carry(bytes: number, signal: AbortSignal): Promise<void> {
    this.requests++;
    return new Promise((resolve) => {
      this.transfers.push({ readyAt: this.now + NETWORK.latencySeconds, bytesLeft: bytes, signal, resolve });
    });
  }

  advance(seconds: number): void {
    const bytesPerSecond = NETWORK.bitsPerSecond / 8;
    let freeAt = this.now;
    this.now += seconds;
    this.transfers = this.transfers.filter((transfer) => {
      if (transfer.signal.aborted) return false;
      const start = Math.max(freeAt, transfer.readyAt);
      const carried = Math.min(transfer.bytesLeft, Math.max(0, this.now - start) * bytesPerSecond);
      freeAt = start + carried / bytesPerSecond;
      this.bytes += carried;
      transfer.bytesLeft -= carried;
      if (transfer.bytesLeft === 0) transfer.resolve();
      return transfer.bytesLeft > 0;
    });
  }
}
