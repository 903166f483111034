const BACK_OFF = 0.9;
const FIRST_RELIEF_SECONDS = 30;

/** How much the device has shown that it can hold. It rises again, ever more slowly, since memory may come free. */
export class MemoryCeiling {
  bytes = Number.POSITIVE_INFINITY;
  private reliefAt = Number.POSITIVE_INFINITY;
  private waitSeconds = FIRST_RELIEF_SECONDS;
  private wasRaised = false;

  get isLowered(): boolean {
    return this.bytes < Number.POSITIVE_INFINITY;
  }

  /** Holding `failedBytes` in all was too much. */
  lower(failedBytes: number, now: number): void {
    if (this.wasRaised) this.waitSeconds *= 2;
    this.wasRaised = false;
    this.bytes = BACK_OFF * Math.min(this.bytes, failedBytes);
    this.reliefAt = now + this.waitSeconds;
  }

  /** Doubles the ceiling if it is time to. Returns whether it has. */
  relieve(budgetBytes: number, now: number): boolean {
    if (now < this.reliefAt) return false;
    const raised = Math.max(2 * this.bytes, budgetBytes / 8);
    const isLifted = raised >= budgetBytes;
    this.bytes = isLifted ? Number.POSITIVE_INFINITY : raised;
    this.reliefAt = isLifted ? Number.POSITIVE_INFINITY : now + this.waitSeconds;
    this.wasRaised = true;
    return true;
  }
}
