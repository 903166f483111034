const BAR_WIDTH = 28;

/** Progress on stderr: a bar on a terminal, and elsewhere a line for each tenth. */
export class ProgressBar {
  private readonly start = performance.now();
  private reportedTenths = -1;

  constructor(private readonly label: string) {}

  update(fraction: number): void {
    const tenths = Math.floor(10 * fraction);
    if (!process.stderr.isTTY && tenths === this.reportedTenths) return;
    this.reportedTenths = tenths;
    const filled = Math.round(BAR_WIDTH * Math.min(1, fraction));
    const seconds = ((performance.now() - this.start) / 1000).toFixed(0);
    const line = `${this.label} [${'#'.repeat(filled).padEnd(BAR_WIDTH, '-')}] ${Math.floor(100 * fraction)}% ${seconds} s`;
    process.stderr.write(process.stderr.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
  }

  finish(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
